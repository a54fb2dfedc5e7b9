#include "gstreamer/thread_pool.hpp"

namespace pelnet::gstreamer {

ThreadPool::ThreadPool(int threads) {
  if (threads == 1) return;
  const auto help = [](gpointer index, gpointer pool) {
    static_cast<ThreadPool*>(pool)->help(GPOINTER_TO_INT(index));
  };
  helpers_ = g_thread_pool_new(help, this, threads - 1, /*exclusive=*/TRUE, nullptr);
  if (helpers_ == nullptr || g_thread_pool_get_num_threads(helpers_) == 0) return;
  context_.threads = threads;
  context_.pool = this;
  context_.parallel_for = [](void* pool, int count, Task task, void* data) {
    static_cast<ThreadPool*>(pool)->run(count, task, data);
  };
}

ThreadPool::~ThreadPool() {
  if (helpers_ != nullptr) g_thread_pool_free(helpers_, /*immediate=*/FALSE, /*wait_=*/TRUE);
}

void ThreadPool::run(int count, Task task, void* data) {
  if (count < 1) return;
  task_ = task;
  data_ = data;
  running_ = count - 1;
  // The caller takes index 0, which suits GLib, whose queue cannot hold a null pointer.
  for (int index = 1; index < count; ++index)
    g_thread_pool_push(helpers_, GINT_TO_POINTER(index),
                       nullptr);  // NOLINT(performance-no-int-to-ptr)
  task(data, 0);
  std::unique_lock<std::mutex> lock(mutex_);
  finished_.wait(lock, [this] { return running_ == 0; });
}

void ThreadPool::help(int index) {
  task_(data_, index);
  const std::lock_guard<std::mutex> lock(mutex_);
  --running_;
  finished_.notify_one();
}

}  // namespace pelnet::gstreamer
