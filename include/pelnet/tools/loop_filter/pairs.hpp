// Two rows of samples to one row of pairs, and back. Like convert_row, they go through whole groups
// in local arrays, which compilers vectorise even at -O2.
#pragma once

#include <cstdint>
#include <cstring>

namespace pelnet::detail::filter {

inline constexpr int pair_group = 16;

template <class T>
void interleave_rows(const T* first, const T* second, int count, std::uint16_t* pairs) {
  int i = 0;
  for (; i + pair_group <= count; i += pair_group) {
    std::uint16_t group[2 * pair_group];
    for (int k = 0; k < pair_group; ++k) {
      group[2 * k] = static_cast<std::uint16_t>(first[i + k]);
      group[2 * k + 1] = static_cast<std::uint16_t>(second[i + k]);
    }
    std::memcpy(pairs + 2 * i, group, sizeof group);
  }
  for (; i < count; ++i) {
    pairs[2 * i] = static_cast<std::uint16_t>(first[i]);
    pairs[2 * i + 1] = static_cast<std::uint16_t>(second[i]);
  }
}

/// `half` is 0 for the first of each pair, and 1 for the second.
template <class T>
void pick_from_pairs(const std::uint16_t* pairs, int half, int count, T* to) {
  int i = 0;
  for (; i + pair_group <= count; i += pair_group) {
    std::uint32_t words[pair_group];
    T group[pair_group];
    std::memcpy(words, pairs + 2 * i, sizeof words);
    for (int k = 0; k < pair_group; ++k) group[k] = static_cast<T>(words[k] >> (16 * half));
    std::memcpy(to + i, group, sizeof group);
  }
  for (; i < count; ++i) to[i] = static_cast<T>(pairs[2 * i + half]);
}

}  // namespace pelnet::detail::filter
