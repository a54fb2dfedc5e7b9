// The element's threads. Unlike OpenMP's, they sleep between calls, and so leave the processor to
// the rest of the pipeline.
#pragma once

#include <glib.h>

#include <condition_variable>
#include <mutex>

#include "pelnet/core/context.hpp"

namespace pelnet::gstreamer {

class ThreadPool {
 public:
  /// `threads` includes the caller's.
  explicit ThreadPool(int threads);
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  const Context& context() const { return context_; }

 private:
  using Task = void (*)(void* data, int index);

  void run(int count, Task task, void* data);
  void help(int index);

  Context context_;
  GThreadPool* helpers_ = nullptr;
  Task task_ = nullptr;
  void* data_ = nullptr;
  std::mutex mutex_;
  std::condition_variable finished_;
  int running_ = 0;
};

}  // namespace pelnet::gstreamer
