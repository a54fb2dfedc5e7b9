// The checksum that protects a stream.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace pelnet::codec {

/// Continues zlib's CRC-32 from `crc`, which is 0 at the start, over `size` more bytes.
inline std::uint32_t crc32(std::uint32_t crc, const std::uint8_t* data, std::size_t size) {
  static constexpr auto remainders = [] {
    constexpr std::uint32_t reflected_polynomial = 0xEDB88320U;
    std::array<std::uint32_t, 256> table{};
    for (std::uint32_t byte = 0; byte < table.size(); ++byte) {
      std::uint32_t remainder = byte;
      for (int bit = 0; bit < 8; ++bit) {
        remainder = (remainder >> 1) ^ ((remainder & 1) * reflected_polynomial);
      }
      table[byte] = remainder;
    }
    return table;
  }();
  crc = ~crc;
  for (std::size_t i = 0; i < size; ++i) crc = remainders[(crc ^ data[i]) & 0xFF] ^ (crc >> 8);
  return ~crc;
}

/// A fuzzer would never get past a checksum, so its build does not verify them.
#if defined(FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
inline constexpr bool verify_checksums = false;
#else
inline constexpr bool verify_checksums = true;
#endif

}  // namespace pelnet::codec
