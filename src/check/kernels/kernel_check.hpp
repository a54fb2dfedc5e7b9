// Compares kernels with plain references. pelnet-check and the tests run the same checks.
//
// Each other file of this folder has references, and makes a check of each like this:
//
//     void check_dense(const DenseKernels& kernels, Random& random) {
//       ...
//       expect(out == expected, "dense");
//     }
//     const KernelCheck dense_check("dense", /*rounds=*/10, check_dense);
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "check/support/data.hpp"
#include "check/support/levels.hpp"

namespace check {

/// A fault that a check found, and the first round in which it did.
struct Mismatch {
  std::string fault;
  /// It is Isa::automatic for a fault outside on_each_level(), such as a model that is refused.
  pelnet::Isa level;
  int round;
};

/// Notes a mismatch of `kernel` in the running check, unless `holds`. Returns `holds`.
bool expect(bool holds, std::string_view kernel);

/// Notes an error's message as a mismatch. Returns whether `status` is a success.
bool expect_ok(const pelnet::Status& status);

/// Calls `compare` for each level of the running check, and blames that level for its mismatches.
void on_each_level(const std::function<void(pelnet::Isa)>& compare);

/// Constructing a check adds it to kernel_checks(), so it must be a constant at file scope. Each
/// round has random numbers of its own, which are the same in every run.
class KernelCheck {
 public:
  /// `compare` gets each level's table in turn, with the same random numbers.
  template <class Table>
  KernelCheck(const char* name, int rounds, void (*compare)(const Table&, Random&))
      : KernelCheck(name, rounds, [compare](Random& random) {
          on_each_level([&](pelnet::Isa level) {
            Random same = random;
            compare(pelnet::detail::table_at<Table>(level), same);
          });
        }) {}

  /// `round` calls on_each_level() itself, so that it computes a slow reference only once.
  KernelCheck(const char* name, int rounds, std::function<void(Random&)> round);

  KernelCheck(const KernelCheck&) = delete;
  KernelCheck& operator=(const KernelCheck&) = delete;

  const char* name() const { return name_; }

  /// Returns at most one mismatch for each kernel and level.
  std::vector<Mismatch> run(const Levels& levels) const;

 private:
  const char* name_;
  int rounds_;
  std::function<void(Random&)> round_;
};

/// Returns every check of the program, in the order of their names.
std::vector<const KernelCheck*> kernel_checks();

}  // namespace check
