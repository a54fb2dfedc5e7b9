// What most tests share.
#pragma once

#include <doctest/doctest.h>

#include <cstdint>
#include <string>
#include <vector>

#include "pelnet/core/plane.hpp"

namespace test {

/// Returns a path in the checkout.
std::string source_path(const std::string& relative);

/// Returns a path in the real data, which is in $PELNET_DATA or in ../shared/data beside the
/// checkout.
std::string data_path(const std::string& relative);

/// `TEST_CASE("..." * Needs{...})` skips the test, and says so, if something is not present.
struct Needs {
  const char* what;
  bool present;

  template <class Case>
  void fill(Case& test) const {
    test.m_skip = !present;
    test.m_description = what;
  }
};

Needs needs_data();

/// Returns how often this program has called operator new.
long allocations();

/// Makes every allocation fail after this many more. A negative number lifts the limit.
void limit_allocations(long allowed);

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

inline bool mentions(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

}  // namespace test

/// Requires a Status or Result to be a success, and shows its message if not.
#define REQUIRE_OK(expression)                                       \
  do {                                                               \
    const auto& outcome_ = (expression);                             \
    REQUIRE_MESSAGE(outcome_.ok(), std::string(outcome_.message())); \
  } while (false)

/// Checks that a Status or Result is an error whose message holds `part`.
#define CHECK_ERROR(expression, part)                                                         \
  do {                                                                                        \
    const auto& outcome_ = (expression);                                                      \
    CHECK_FALSE(outcome_.ok());                                                               \
    CHECK_MESSAGE(test::mentions(outcome_.message(), part), std::string(outcome_.message())); \
  } while (false)
