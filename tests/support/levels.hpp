// The harness: a check runs once on every instruction set that this machine has.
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

/// A vector indexed by int.
template <class T>
struct Array : std::vector<T> {
  explicit Array(int count = 0, T fill = T())
      : std::vector<T>(static_cast<std::size_t>(count), fill) {}
  T& operator[](int i) { return this->at(static_cast<std::size_t>(i)); }
  const T& operator[](int i) const { return this->at(static_cast<std::size_t>(i)); }
};

/// From `low` to `high`, and one of those two far more often than chance.
inline int extreme(Random& random, int low, int high) {
  const int kind = random.between(0, 7);
  return kind == 0 ? low : kind == 1 ? high : random.between(low, high);
}

inline std::int32_t pair(int low, int high) {
  return static_cast<std::int32_t>(static_cast<std::uint32_t>(high) << 16 |
                                   (static_cast<std::uint32_t>(low) & 0xffff));
}
inline int half(std::int32_t word, int index) {
  return static_cast<std::int16_t>(word >> (16 * index));
}

/// To pin outputs that a decoder must repeat on every machine and in every release.
template <class T>
std::uint32_t hash(const std::vector<T>& samples, std::uint32_t state = 0) {
  for (const T sample : samples)
    state = (state ^ static_cast<std::uint32_t>(sample)) * 16777619U + 1;
  return state;
}

}  // namespace test
