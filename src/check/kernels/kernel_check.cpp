#include "check/kernels/kernel_check.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "check/support/activity.hpp"

namespace check {
namespace {

/// Checks run one at a time, and this is the state of the running one.
struct RunningCheck {
  Levels levels;
  int round = 0;
  std::vector<Mismatch> mismatches;
};
RunningCheck running;

/// The list is local to a function, since checks in other files may be constructed first.
std::vector<const KernelCheck*>& registered_checks() {
  static std::vector<const KernelCheck*> checks;
  return checks;
}

void note_mismatch(const std::string& fault) {
  for (const Mismatch& known : running.mismatches) {
    if (known.fault == fault && known.level == activity.level) return;
  }
  running.mismatches.push_back({fault, activity.level, running.round});
}

}  // namespace

bool expect(bool holds, std::string_view kernel) {
  if (!holds) note_mismatch(std::string(kernel) + " differs from its reference");
  return holds;
}

bool expect_ok(const pelnet::Status& status) {
  if (!status) note_mismatch(status.message());
  return status.ok();
}

void on_each_level(const std::function<void(pelnet::Isa)>& compare) {
  for (const pelnet::Isa level : running.levels) {
    const ActivityScope scope(activity.name, level);
    compare(level);
  }
}

KernelCheck::KernelCheck(const char* name, int rounds, std::function<void(Random&)> round)
    : name_(name), rounds_(rounds), round_(std::move(round)) {
  registered_checks().push_back(this);
}

std::vector<Mismatch> KernelCheck::run(const Levels& levels) const {
  // A prime stride gives unrelated first numbers, which consecutive seeds would not.
  constexpr std::uint64_t seed_stride = 7919;
  const ActivityScope scope(name_, pelnet::Isa::automatic);
  running = RunningCheck();
  running.levels = levels;
  for (running.round = 0; running.round < rounds_; ++running.round) {
    Random random(static_cast<std::uint64_t>(running.round) * seed_stride + 1);
    round_(random);
  }
  return std::move(running.mismatches);
}

std::vector<const KernelCheck*> kernel_checks() {
  std::vector<const KernelCheck*> checks = registered_checks();
  std::sort(checks.begin(), checks.end(), [](const KernelCheck* a, const KernelCheck* b) {
    return std::strcmp(a->name(), b->name()) < 0;
  });
  return checks;
}

}  // namespace check
