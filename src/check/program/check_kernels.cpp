// The command `kernels`.
#include <algorithm>

#include "check/kernels/kernel_check.hpp"
#include "check/program/commands.hpp"

namespace check {
namespace {

/// Returns the checks whose names start with one of `names`, or all if there are none.
pelnet::Result<std::vector<const KernelCheck*>> find_checks(const std::vector<std::string>& names) {
  if (names.empty()) return kernel_checks();
  std::vector<const KernelCheck*> found;
  for (const std::string& start : names) {
    const std::size_t count_before = found.size();
    for (const KernelCheck* kernel_check : kernel_checks()) {
      if (std::string_view(kernel_check->name()).substr(0, start.size()) == start)
        found.push_back(kernel_check);
    }
    if (found.size() > count_before) continue;
    return pelnet::Status(pelnet::Error::invalid_argument, "no kernel check starts with '", start,
                          "'; see `pelnet-check list`");
  }
  return found;
}

}  // namespace

pelnet::Status check_kernels(const Options& options, Report& report) {
  PELNET_TRY_VALUE(checks, find_checks(options.names));
  report.begin_table("kernels", {{"kernel", 32}, {"level", 11}});
  for (const KernelCheck* kernel_check : checks) {
    const std::vector<Mismatch> mismatches = kernel_check->run(options.levels);
    if (mismatches.empty()) report.add_row({kernel_check->name(), checked_levels(options)}, {});
    for (const Mismatch& mismatch : mismatches) {
      const bool has_level = mismatch.level != pelnet::Isa::automatic;
      report.add_row(
          {kernel_check->name(), has_level ? pelnet::name(mismatch.level) : ""},
          {Outcome::failed, mismatch.fault + " (round " + std::to_string(mismatch.round) + ")"});
    }
  }
  return {};
}

}  // namespace check
