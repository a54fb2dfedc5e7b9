// Random numbers and containers, from which the checks and the tests make their data.
#pragma once

#include <cstdint>
#include <vector>

#include "pelnet/core/plane.hpp"

namespace check {

/// It gives the same numbers with every standard library, unlike <random>'s distributions.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  /// Returns a number from `low` to `high`, both included.
  int between(int low, int high) {
    state_ = state_ * 6364136223846793005ULL + 1442695040888963407ULL;
    const auto span = static_cast<std::uint64_t>(std::int64_t{high} - low + 1);
    return static_cast<int>(low + static_cast<std::int64_t>((state_ >> 32) % span));
  }
  /// Returns a number from -limit to limit.
  float real(float limit) { return limit * static_cast<float>(between(-32768, 32768)) / 32768; }

 private:
  std::uint64_t state_;
};

/// Returns a number from `low` to `high`. A quarter of the time it is one of those two.
inline int extreme(Random& random, int low, int high) {
  const int kind = random.between(0, 7);
  if (kind == 0) return low;
  if (kind == 1) return high;
  return random.between(low, high);
}

/// A vector whose index is an int, and is checked.
template <class T>
struct Array : std::vector<T> {
  explicit Array(int count = 0, T fill = T())
      : std::vector<T>(static_cast<std::size_t>(count), fill) {}
  T& operator[](int i) { return this->at(static_cast<std::size_t>(i)); }
  const T& operator[](int i) const { return this->at(static_cast<std::size_t>(i)); }
};

/// A plane that owns exactly its samples, so that a sanitizer sees any stray access.
template <class T>
struct Buffer {
  int width;
  int height;
  std::vector<T> samples;

  Buffer(int w, int h, T fill = T())
      : width(w), height(h), samples(static_cast<std::size_t>(w * h), fill) {}
  pelnet::Plane<T> view() { return {samples.data(), width, width, height}; }
  pelnet::Plane<const T> view() const { return {samples.data(), width, width, height}; }
};

/// Packs two 16-bit numbers into a word. half() takes one out again.
inline std::int32_t pair(int low, int high) {
  return static_cast<std::int32_t>(static_cast<std::uint32_t>(high) << 16 |
                                   (static_cast<std::uint32_t>(low) & 0xffff));
}
inline int half(std::int32_t word, int index) {
  return static_cast<std::int16_t>(word >> (16 * index));
}

/// Returns words whose halves lie in -limit - 1..limit.
inline Array<std::int32_t> random_pairs(Random& random, int count, int limit) {
  Array<std::int32_t> words(count);
  for (std::int32_t& word : words) {
    const int low = extreme(random, -limit - 1, limit);
    const int high = extreme(random, -limit - 1, limit);
    word = pair(low, high);
  }
  return words;
}

/// A variant of FNV-1a, which pins outputs that a decoder must repeat on every machine and in every
/// release. `state` continues an earlier hash.
template <class T>
std::uint32_t hash(const std::vector<T>& samples, std::uint32_t state = 0) {
  for (const T sample : samples)
    state = (state ^ static_cast<std::uint32_t>(sample)) * 16777619U + 1;
  return state;
}

}  // namespace check
