#include "check/program/thread_pool.hpp"

#if defined(PELNET_CHECK_THREADS)
#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>
#endif

namespace check {

using Task = void (*)(void* data, int index);

#if defined(PELNET_CHECK_THREADS)

bool ThreadPool::has_threads() { return true; }

class ThreadPool::Workers {
 public:
  explicit Workers(int count) {
    for (int i = 0; i < count; ++i) threads_.emplace_back([this] { serve(); });
  }
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  ~Workers() {
    std::unique_lock lock(mutex_);
    stopping_ = true;
    lock.unlock();
    offered_.notify_all();
    for (std::thread& thread : threads_) thread.join();
  }

  void run(int count, Task task, void* data) {
    std::unique_lock lock(mutex_);
    batch_ = {task, data, count, count};
    offered_.notify_all();
    take_tasks(lock);
    finished_.wait(lock, [this] { return batch_.unfinished == 0; });
  }

 private:
  struct Batch {
    Task task = nullptr;
    void* data = nullptr;
    int untaken = 0;
    int unfinished = 0;
  };

  void serve() {
    std::unique_lock lock(mutex_);
    while (!stopping_) {
      take_tasks(lock);
      offered_.wait(lock, [this] { return stopping_ || batch_.untaken > 0; });
    }
  }

  void take_tasks(std::unique_lock<std::mutex>& lock) {
    while (batch_.untaken > 0) {
      --batch_.untaken;
      const Batch taken = batch_;
      lock.unlock();
      taken.task(taken.data, taken.untaken);
      lock.lock();
      --batch_.unfinished;
      if (batch_.unfinished == 0) finished_.notify_one();
    }
  }

  std::mutex mutex_;
  std::condition_variable offered_;
  std::condition_variable finished_;
  Batch batch_;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
};

#else

bool ThreadPool::has_threads() { return false; }

class ThreadPool::Workers {
 public:
  explicit Workers(int /*count*/) {}

  void run(int count, Task task, void* data) {
    for (int index = 0; index < count; ++index) task(data, index);
  }
};

#endif

ThreadPool::ThreadPool(int threads)
    : threads_(threads), workers_(std::make_unique<Workers>(threads - 1)) {}

ThreadPool::~ThreadPool() = default;

pelnet::Context ThreadPool::context(pelnet::Isa level) const {
  const pelnet::ParallelFor run = [](void* workers, int count, Task task, void* data) {
    static_cast<Workers*>(workers)->run(count, task, data);
  };
  return {threads_, level, run, workers_.get()};
}

}  // namespace check
