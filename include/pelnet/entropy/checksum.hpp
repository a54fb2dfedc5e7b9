// The checksum that guards streams against damage.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace pelnet::detail {

/// Returns zlib's CRC-32. `crc` is that of the bytes before `data`, or 0 if there are none.
inline std::uint32_t crc32(std::uint32_t crc, const std::uint8_t* data, std::size_t size) {
  // Table n gives what a byte adds to the CRC when n more bytes follow it.
  static constexpr auto tables = [] {
    constexpr std::uint32_t reversed_polynomial = 0xEDB88320U;
    std::array<std::array<std::uint32_t, 256>, 4> entries{};
    for (std::uint32_t byte = 0; byte < 256; ++byte) {
      std::uint32_t remainder = byte;
      for (auto& table : entries) {
        for (int bit = 0; bit < 8; ++bit)
          remainder = (remainder >> 1) ^ ((remainder & 1) * reversed_polynomial);
        table[byte] = remainder;
      }
    }
    return entries;
  }();
  crc = ~crc;
  for (; size >= 4; data += 4, size -= 4) {
    std::uint32_t word = 0;
    std::memcpy(&word, data, sizeof word);  // The processor is little-endian.
    word ^= crc;
    crc = tables[3][word & 255] ^ tables[2][(word >> 8) & 255] ^ tables[1][(word >> 16) & 255] ^
          tables[0][word >> 24];
  }
  for (std::size_t i = 0; i < size; ++i) crc = tables[0][(crc ^ data[i]) & 255] ^ (crc >> 8);
  return ~crc;
}

/// Builds for fuzzing ignore checksums, since random inputs would never get past one.
#if defined(FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
inline constexpr bool verify_checksums = false;
#else
inline constexpr bool verify_checksums = true;
#endif

}  // namespace pelnet::detail
