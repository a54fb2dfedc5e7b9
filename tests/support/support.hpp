// What most tests share.
#pragma once

#include <doctest/doctest.h>

#include <cstdint>
#include <string>
#include <vector>

#include "check/support/data.hpp"
#include "check/support/heap.hpp"

namespace test {

// The tests share these helpers with pelnet-check.
using namespace check;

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
