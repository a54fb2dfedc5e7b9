// Times a call, and sums up its times.
#pragma once

#include <algorithm>
#include <chrono>
#include <vector>

#include "check/program/options.hpp"
#include "check/tools/workload.hpp"

namespace check {

/// Returns the least time that `percent` of the calls do not exceed, which is the nearest-rank
/// percentile. `sorted` is not empty.
inline double percentile(const std::vector<double>& sorted, std::size_t percent) {
  const std::size_t rank = (sorted.size() * percent + 99) / 100;
  return sorted[std::max<std::size_t>(rank, 1) - 1];
}

/// Returns each call's wall-clock time in seconds, from the least up. One more call comes first,
/// which warms the caches and is not timed.
inline pelnet::Result<std::vector<double>> time_call(const Call& call, const Options& options) {
  using Clock = std::chrono::steady_clock;
  constexpr int usual_least_calls = 5;
  const int least = options.calls.value_or(usual_least_calls);
  const int most = options.calls.value_or(most_calls);
  PELNET_TRY(call.run());
  std::vector<double> times;
  double total = 0;
  for (int count = 0; count < most && (count < least || total < options.seconds); ++count) {
    const Clock::time_point start = Clock::now();
    const pelnet::Status status = call.run();
    const std::chrono::duration<double> time = Clock::now() - start;
    PELNET_TRY(status);
    times.push_back(time.count());
    total += time.count();
  }
  std::sort(times.begin(), times.end());
  return times;
}

}  // namespace check
