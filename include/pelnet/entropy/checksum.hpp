// The checksum that guards streams against damage.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace pelnet::detail {

/// Returns zlib's CRC-32. `crc` is that of the bytes before `data`, or 0 if there are none.
inline std::uint32_t crc32(std::uint32_t crc, const std::uint8_t* data, std::size_t size) {
  static constexpr auto table = [] {
    constexpr std::uint32_t reversed_polynomial = 0xEDB88320U;
    std::array<std::uint32_t, 256> entries{};
    for (std::uint32_t i = 0; i < 256; ++i) {
      entries[i] = i;
      for (int bit = 0; bit < 8; ++bit)
        entries[i] = (entries[i] >> 1) ^ ((entries[i] & 1) * reversed_polynomial);
    }
    return entries;
  }();
  crc = ~crc;
  for (std::size_t i = 0; i < size; ++i) crc = table[(crc ^ data[i]) & 255] ^ (crc >> 8);
  return ~crc;
}

/// Builds for fuzzing ignore checksums, since random inputs would never get past one.
#if defined(FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
inline constexpr bool verify_checksums = false;
#else
inline constexpr bool verify_checksums = true;
#endif

}  // namespace pelnet::detail
