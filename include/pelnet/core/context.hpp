// A context says on which instruction set and on whose threads a call runs. Bit-exact results
// never depend on it.
#pragma once

#include <atomic>

#include "pelnet/core/levels.hpp"

namespace pelnet {

/// The host's thread pool. It must call `task(data, i)` once for each i in [0, count), in any
/// order and on any threads, and return when all have finished.
using ParallelFor = void (*)(void* pool, int count, void (*task)(void* data, int index),
                             void* data);

struct Context {
  /// With more than 1, a call uses `parallel_for` if that is set, or else OpenMP if that is
  /// compiled in.
  int threads = 1;
  Isa isa = Isa::automatic;
  ParallelFor parallel_for = nullptr;
  void* pool = nullptr;  ///< It is passed to `parallel_for`.
};

namespace detail {

inline constexpr int max_threads = 256;

inline int worker_count(const Context& context) {
  if (context.threads < 1) return 1;
  return context.threads < max_threads ? context.threads : max_threads;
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
  // The pool gets one task for each worker, which takes jobs from a shared counter until none is
  // left. So the pool may run its tasks in any order, even one after another.
  struct Queue {
    const Job& job;
    int count;
    std::atomic<int> next;
  } queue{job, count, {0}};
  const auto drain = [](void* data, int worker) {
    Queue& shared = *static_cast<Queue*>(data);
    for (int index = shared.next++; index < shared.count; index = shared.next++)
      shared.job(index, worker);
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

/// Calls `job(y)` for each row. Workers take several rows at a time, so that even light work is
/// worth sharing.
template <class Job>
void for_each_row(const Context& context, int rows, const Job& job) {
  constexpr int batch_rows = 32;
  parallel_for(context, (rows + batch_rows - 1) / batch_rows, [&](int batch, int /*worker*/) {
    for (int y = batch * batch_rows; y < rows && y < (batch + 1) * batch_rows; ++y) job(y);
  });
}

}  // namespace detail
}  // namespace pelnet
