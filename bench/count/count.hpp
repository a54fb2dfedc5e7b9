// What the jobs of pelnet-count share. A job runs a tool once, and says which part counts.
#pragma once

#include <string>
#include <vector>

#include "accounts.h"
#include "inputs.hpp"
#include "pelnet/core/context.hpp"

namespace bench::count {

/// The command line's arguments.
struct Task {
  std::string model;
  pelnet::Context context;
  pelnet::Size size;
  std::string frames_file;  ///< It holds raw 8-bit 4:2:0 frames of that size. It may be empty.

  double samples() const { return 1.0 * size.width * size.height; }
};

/// Adds a job, and returns true, so that a file's constants can call it.
bool add_job(const std::string& name, void (*run)(const Task&));

/// Prints `account NUMBER AMOUNT UNIT LABEL`, and returns the number. Its instructions are to be
/// divided by `amount`.
int open_account(const std::string& label, double amount, const char* unit);

/// Charges all further instructions to an account.
void charge_to(int account);

/// Prints `hash VALUE`, by which the outputs of several ISA levels can be compared.
void print_hash(const void* data, std::size_t bytes);

template <class T>
void print_hash(const std::vector<T>& values) {
  print_hash(values.data(), values.size() * sizeof(T));
}

inline void require(const pelnet::Status& status) {
  if (!status) fail(status.message());
}

/// Counts one call, which returns a Status, in an account of its own.
template <class Call>
void count_call(const std::string& label, double amount, const char* unit, const Call& call) {
  charge_to(open_account(label, amount, unit));
  const pelnet::Status status = call();
  charge_to(uncounted_account);
  require(status);
}

}  // namespace bench::count
