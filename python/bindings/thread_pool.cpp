#include "thread_pool.hpp"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

#ifndef _WIN32
#include <pthread.h>
#endif

namespace pelnet::python {
namespace {

/// The tasks of the running loop. The calling thread and its helpers share this.
class TaskQueue {
 public:
  /// Runs tasks on the calling thread too, and returns when all have finished.
  void run(int count, void (*task)(void*, int), void* data) {
    std::unique_lock<std::mutex> lock(mutex_);
    task_ = task;
    data_ = data;
    unfinished_ = count;
    unstarted_ = count;
    for (int helper = 1; helper < count; ++helper) has_tasks_.notify_one();
    run_unstarted(lock);
    wait(lock, finished_, [&] { return unfinished_ == 0; });
  }

  /// A helper thread spends its life here.
  void help() {
    std::unique_lock<std::mutex> lock(mutex_);
    while (!closed_) {
      run_unstarted(lock);
      wait(lock, has_tasks_, [&] { return unstarted_ > 0 || closed_; });
    }
  }

  /// Lets the helpers end.
  void close() {
    const std::lock_guard<std::mutex> lock(mutex_);
    closed_ = true;
    has_tasks_.notify_all();
  }

 private:
  /// A call has many short loops, and waking a thread takes longer than the gaps between them. So a
  /// thread polls for this long before it sleeps.
  static constexpr std::chrono::microseconds polling_time{200};

  template <class Condition>
  static void wait(std::unique_lock<std::mutex>& lock, std::condition_variable& signal,
                   const Condition& holds) {
    lock.unlock();
    const auto end = std::chrono::steady_clock::now() + polling_time;
    while (!holds() && std::chrono::steady_clock::now() < end) std::this_thread::yield();
    lock.lock();
    signal.wait(lock, holds);
  }

  void run_unstarted(std::unique_lock<std::mutex>& lock) {
    while (unstarted_ > 0) {
      --unstarted_;
      const int index = unstarted_;
      lock.unlock();
      task_(data_, index);
      lock.lock();
      --unfinished_;
      if (unfinished_ == 0) finished_.notify_one();
    }
  }

  std::mutex mutex_;
  std::condition_variable has_tasks_;
  std::condition_variable finished_;
  void (*task_)(void*, int) = nullptr;
  void* data_ = nullptr;
  // These three change only under the mutex. They are atomic because polling reads them without it.
  std::atomic<int> unstarted_{0};
  std::atomic<int> unfinished_{0};
  std::atomic<bool> closed_{false};
};

/// The helpers of one calling thread. They are detached, since Windows cannot join a thread from
/// the destructor of a thread-local object.
class Helpers {
 public:
  ~Helpers() { queue_->close(); }

  void run(int count, void (*task)(void*, int), void* data) {
    start_up_to(count - 1);
    queue_->run(count, task, data);
  }

 private:
  void start_up_to(int wanted) {
    try {
      for (; started_ < wanted; ++started_) std::thread(&TaskQueue::help, queue_).detach();
    } catch (const std::system_error&) {
      // The system has no more threads, so those that exist share the tasks.
    }
  }

  std::shared_ptr<TaskQueue> queue_ = std::make_shared<TaskQueue>();
  int started_ = 0;
};

/// It is null until the thread's first loop, and during each loop.
thread_local std::unique_ptr<Helpers> idle_helpers;

#ifndef _WIN32
/// A forked child has only the thread that forked. That thread's queue is abandoned and not
/// destroyed, since a helper may have held its mutex.
void abandon_helpers() { static_cast<void>(idle_helpers.release()); }

[[maybe_unused]] const int fork_handler_error =
    pthread_atfork(/*prepare=*/nullptr, /*parent=*/nullptr, abandon_helpers);
#endif

}  // namespace

void parallel_for(void* /*pool*/, int count, void (*task)(void* data, int index), void* data) {
  // A task that starts a loop of its own finds no idle helpers, and so gets new ones.
  std::unique_ptr<Helpers> helpers = std::move(idle_helpers);
  if (!helpers) helpers = std::make_unique<Helpers>();
  helpers->run(count, task, data);
  idle_helpers = std::move(helpers);
}

}  // namespace pelnet::python
