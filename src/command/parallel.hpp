// The command's own parallel loop, for work that is not inside a call to the library.
#pragma once

#include <atomic>

namespace pelnet::cli {

/// The largest value of --threads. The library uses no more threads than this either.
inline constexpr int max_threads = 256;

/// Calls `job(index, worker)` for each index in [0, count). Jobs that run at the same time have
/// different workers, all below `workers`, so that each can have scratch memory of its own. A job
/// must not throw. Without OpenMP the loop is serial.
template <class Job>
void parallel_for(int workers, int count, const Job& job) {
  std::atomic<int> next{0};
#ifdef _OPENMP
#pragma omp parallel for num_threads(workers) schedule(static, 1) if (workers > 1)
#endif
  for (int worker = 0; worker < workers; ++worker) {
    for (int index = next++; index < count; index = next++) job(index, worker);
  }
}

}  // namespace pelnet::cli
