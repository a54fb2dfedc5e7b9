// The command reports errors by exception. `check` turns the library's Status into one.
#pragma once

#include <cstdio>
#include <set>
#include <stdexcept>
#include <string>
#include <utility>

#include "pelnet/core/result.hpp"

namespace pelnet::io {

/// An error that the user can act on. Its message names the file, if any, and the cause.
struct Failure : std::runtime_error {
  explicit Failure(const std::string& cause) : std::runtime_error(cause) {}
  Failure(const std::string& file, const std::string& cause)
      : std::runtime_error(file.empty() ? cause : file + ": " + cause) {}
};

/// Prints a warning on standard error. It does so only once, even if every frame gives cause.
inline void warn(const std::string& file, const std::string& cause) {
  static std::set<std::string> given;
  const std::string line = "warning: " + file + ": " + cause + "\n";
  const bool is_new = given.insert(line).second;
  if (is_new) std::fputs(line.c_str(), stderr);
}

inline void check(const Status& status, const std::string& file = {}) {
  if (!status.ok()) throw Failure(file, status.message());
}

template <class T>
T check(Result<T> result, const std::string& file = {}) {
  if (!result.ok()) throw Failure(file, result.message());
  return *std::move(result);
}

}  // namespace pelnet::io
