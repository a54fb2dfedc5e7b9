// Runs a check once on every ISA level that this machine has, and helps to make its data.
#pragma once

#include "pelnet/kernels/table.hpp"
#include "support/support.hpp"

namespace test {

inline std::vector<pelnet::Isa> levels() {
  pelnet::request_amx();
  std::vector<pelnet::Isa> found;
  for (const pelnet::Isa isa : pelnet::detail::all_isas) {
    if (pelnet::supported(isa)) found.push_back(isa);
  }
  return found;
}

/// Calls `check(table, random)` `rounds` times on each level, with the same random numbers.
template <class Table, class Check>
void on_every_level(int rounds, const Check& check) {
  for (const pelnet::Isa isa : levels()) {
    for (int round = 0; round < rounds; ++round) {
      INFO("level " << std::string(pelnet::name(isa)) << ", round " << round);
      Random random(static_cast<std::uint64_t>(round) * 7919 + 1);
      check(pelnet::detail::table_at<Table>(isa), random);
    }
  }
}

/// A vector whose index is an int, and is checked.
template <class T>
struct Array : std::vector<T> {
  explicit Array(int count = 0, T fill = T())
      : std::vector<T>(static_cast<std::size_t>(count), fill) {}
  T& operator[](int i) { return this->at(static_cast<std::size_t>(i)); }
  const T& operator[](int i) const { return this->at(static_cast<std::size_t>(i)); }
};

/// Returns a number from `low` to `high`. A quarter of the time it is one of those two.
inline int extreme(Random& random, int low, int high) {
  const int kind = random.between(0, 7);
  if (kind == 0) return low;
  if (kind == 1) return high;
  return random.between(low, high);
}

/// Packs two 16-bit numbers into a word. half() takes one out again.
inline std::int32_t pair(int low, int high) {
  return static_cast<std::int32_t>(static_cast<std::uint32_t>(high) << 16 |
                                   (static_cast<std::uint32_t>(low) & 0xffff));
}
inline int half(std::int32_t word, int index) {
  return static_cast<std::int16_t>(word >> (16 * index));
}

/// Tests use this to pin outputs that a decoder must repeat on every machine and in every release.
template <class T>
std::uint32_t hash(const std::vector<T>& samples, std::uint32_t state = 0) {
  for (const T sample : samples)
    state = (state ^ static_cast<std::uint32_t>(sample)) * 16777619U + 1;
  return state;
}

}  // namespace test
