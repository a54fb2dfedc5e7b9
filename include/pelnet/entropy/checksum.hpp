// The checksum that seals streams.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace pelnet::detail {

/// zlib's CRC-32, continued from `crc`.
inline std::uint32_t crc32(std::uint32_t crc, const std::uint8_t* data, std::size_t size) {
  static constexpr auto table = [] {
    std::array<std::uint32_t, 256> entries{};
    for (std::uint32_t i = 0; i < 256; ++i) {
      entries[i] = i;
      for (int bit = 0; bit < 8; ++bit)
        entries[i] = (entries[i] >> 1) ^ ((entries[i] & 1) * 0xEDB88320U);
    }
    return entries;
  }();
  crc = ~crc;
  for (std::size_t i = 0; i < size; ++i) crc = table[(crc ^ data[i]) & 255] ^ (crc >> 8);
  return ~crc;
}

/// A fuzzer would never get past a checksum.
#if defined(FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
inline constexpr bool verify_checksums = false;
#else
inline constexpr bool verify_checksums = true;
#endif

}  // namespace pelnet::detail
