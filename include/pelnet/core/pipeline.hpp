// Helps with parallel jobs that can fail, and with serial work that must follow each of them.
#pragma once

#include <atomic>
#include <cstdint>

#include "pelnet/core/assert.hpp"
#include "pelnet/core/context.hpp"
#include "pelnet/core/result.hpp"

namespace pelnet::detail {

/// A flag that is exchanged is an int. For RISC-V, GCC 12 needs libatomic to exchange a byte.
using ExchangedFlag = std::atomic<int>;

/// Keeps the first error that any of several concurrent jobs reports.
class FirstFailure {
 public:
  void note(const Status& status) {
    if (!status && failed_.exchange(1) == 0) status_ = status;
  }
  explicit operator bool() const { return failed_ != 0; }
  /// This may be called only after all jobs have finished.
  const Status& status() const { return status_; }

 private:
  ExchangedFlag failed_{0};
  Status status_;
};

/// A 64-bit sum to which concurrent jobs add. It is kept as two halves, since many 32-bit
/// processors lack 64-bit atomics.
class SharedSum {
 public:
  void add(std::uint64_t term) {
    const auto low_term = static_cast<std::uint32_t>(term);
    const std::uint64_t low_sum = std::uint64_t{low_.fetch_add(low_term)} + low_term;
    high_ += static_cast<std::uint32_t>((term >> 32) + (low_sum >> 32));
  }
  /// This may be called only after all jobs have finished.
  std::uint64_t total() const { return std::uint64_t{high_} << 32 | low_; }

 private:
  std::atomic<std::uint32_t> low_{0};
  std::atomic<std::uint32_t> high_{0};
};

/// Each job has a flag on the stack, so their number is limited.
inline constexpr int max_pipeline_jobs = 63;

/// Calls `produce(index, worker)` as parallel_for does, and `consume(index)` after each. The calls
/// of `consume` are in order and never concurrent. No worker waits for another, so any pool will
/// do, even one with a single thread.
template <class Produce, class Consume>
void pipeline(const Context& context, int count, const Produce& produce, const Consume& consume) {
  PELNET_ASSERT(count <= max_pipeline_jobs);
  // These are flags and not one mask, since many 32-bit processors lack 64-bit atomics.
  std::atomic<bool> produced[max_pipeline_jobs] = {};
  ExchangedFlag consuming{0};
  int next = 0;  // Only the worker that has set `consuming` uses this.
  const auto consume_ready = [&] {
    if (consuming.exchange(1) != 0) return;
    for (; next < count && produced[next]; ++next) consume(next);
    consuming = 0;
  };
  parallel_for(context, count, [&](int index, int worker) {
    produce(index, worker);
    produced[index] = true;
    consume_ready();
  });
  // A job may have finished just as another worker stopped consuming.
  consume_ready();
  PELNET_ASSERT(next >= count);
}

}  // namespace pelnet::detail
