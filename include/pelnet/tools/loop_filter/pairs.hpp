// Pairs of samples, the form in which samples travel between a picture and a filter network.
//
// The engine keeps two 16-bit channels in each word, so a filter converts its channels two at a
// time. A buffer of pairs holds the two samples of one position, then those of the next.
#pragma once

#include <cstdint>
#include <cstring>

namespace pelnet::detail::filter {

/// A row is converted in runs of at most this many positions, so that the buffers fit on the stack.
inline constexpr int max_run = 256;

/// A run is `count` consecutive positions in row `y` of the network's grid, from column `x` on.
struct PositionRun {
  int x;
  int y;
  int count;
};

using PairBuffer = std::uint16_t[2 * max_run];

/// The two functions below work on groups of this many pairs in local arrays, as convert_row does,
/// because compilers vectorise that even at -O2.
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

/// Copies one sample of each pair to a row: the first if `half` is 0, and the second if it is 1.
template <class T>
void deinterleave_row(const std::uint16_t* pairs, int half, int count, T* to) {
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
