// How a call runs: on which instruction set and whose threads. Results never depend on it.
#pragma once

#include <atomic>

#include "pelnet/core/levels.hpp"

namespace pelnet {

/// The host's thread pool. It must call `task(data, i)` once for each i in [0, count), in any
/// order and on any threads, and return when all have finished.
using ParallelFor = void (*)(void* pool, int count, void (*task)(void* data, int index),
                             void* data);

struct Context {
  /// More than 1 uses `parallel_for` if it is set, else OpenMP if that is compiled in.
  int threads = 1;
  Isa isa = Isa::automatic;
  ParallelFor parallel_for = nullptr;
  void* pool = nullptr;
};

namespace detail {

inline constexpr int max_threads = 256;

inline int worker_count(const Context& context) {
  return context.threads < 1 ? 1 : context.threads > max_threads ? max_threads : context.threads;
}

/// Calls `job(index, worker)` for each index in [0, count). Jobs that run at the same time have
/// different workers, all below `worker_count(context)`, so that each can own a slice of scratch.
template <class Job>
void parallel_for(const Context& context, int count, const Job& job) {
  const int workers = count < worker_count(context) ? count : worker_count(context);
  if (workers <= 1) {
    for (int index = 0; index < count; ++index) job(index, 0);
    return;
  }
  struct Queue {
    const Job& job;
    int count;
    std::atomic<int> next;
  } queue{job, count, {0}};
  const auto drain = [](void* data, int worker) {
    Queue& q = *static_cast<Queue*>(data);
    for (int index = q.next++; index < q.count; index = q.next++) q.job(index, worker);
  };
  if (context.parallel_for != nullptr) {
    context.parallel_for(context.pool, workers, drain, &queue);
    return;
  }
#ifdef _OPENMP
#pragma omp parallel for num_threads(workers) schedule(static, 1)
#endif
  for (int worker = 0; worker < workers; ++worker) drain(&queue, worker);
}

/// Calls `job(y)` for each row. Workers take runs of rows, so that light ones are worth sharing.
template <class Job>
void for_each_row(const Context& context, int rows, const Job& job) {
  constexpr int run = 32;
  parallel_for(context, (rows + run - 1) / run, [&](int index, int /*worker*/) {
    for (int y = index * run; y < rows && y < (index + 1) * run; ++y) job(y);
  });
}

}  // namespace detail
}  // namespace pelnet
