// For parallel jobs that are whole calls: their errors, and a serial stage that follows them.
#pragma once

#include <cstdint>

#include "pelnet/core/context.hpp"
#include "pelnet/core/result.hpp"

namespace pelnet::detail {

/// Keeps one error of jobs that run at the same time.
class FirstFailure {
 public:
  void note(const Status& status) {
    if (!status && !failed_.exchange(true)) status_ = status;
  }
  explicit operator bool() const { return failed_; }
  /// Once all jobs have finished.
  const Status& status() const { return status_; }

 private:
  std::atomic<bool> failed_{false};
  Status status_;
};

inline constexpr int max_pipeline_jobs = 63;  ///< a bit each, and one that is never set

/// Calls `produce(index, worker)` as parallel_for does, and after each `consume(index)`: in order,
/// and one at a time. No worker waits for another, so any pool will do, even one of a single
/// thread.
template <class Produce, class Consume>
void pipeline(const Context& context, int count, const Produce& produce, const Consume& consume) {
  std::atomic<std::uint64_t> produced{0};
  std::atomic<bool> consuming{false};
  int next = 0;
  const auto consume_ready = [&] {
    if (consuming.exchange(true)) return;
    while ((produced >> next & 1) != 0) consume(next++);
    consuming = false;
  };
  parallel_for(context, count, [&](int index, int worker) {
    produce(index, worker);
    produced |= std::uint64_t{1} << index;
    consume_ready();
  });
  consume_ready();  // what arrived just as a consumer was leaving
}

}  // namespace pelnet::detail
