// The threads that pelnet-check lends to the tools, as a host does. So it needs no OpenMP.
#pragma once

#include <memory>

#include "pelnet/core/context.hpp"

namespace check {

class ThreadPool {
 public:
  /// Returns false where the C++ library has no threads, as on bare metal. Tasks then run in turn.
  static bool has_threads();

  /// The calling thread counts as one of `threads`.
  explicit ThreadPool(int threads);
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  /// The context is valid for as long as the pool lives.
  pelnet::Context context(pelnet::Isa level) const;

 private:
  class Workers;

  int threads_;
  std::unique_ptr<Workers> workers_;
};

}  // namespace check
