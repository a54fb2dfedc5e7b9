// The host's own threads: as a pool behind one call, and each with its own calls on a shared tool.
#include <pelnet/models/loop_filter_fast.h>

#include <condition_variable>
#include <cstdio>
#include <filesystem>
#include <functional>
#include <mutex>
#include <thread>

#include "pelnet/model/embedded.hpp"
#include "pelnet/tools/loop_filter.hpp"

namespace {

using pelnet::Status;
constexpr int threads = 8, width = 64, height = 16 * threads;

class Pool {
 public:
  Pool() {
    for (std::thread& worker : workers_) worker = std::thread([this] { work(); });
  }
  ~Pool() {
    {
      const std::lock_guard lock(mutex_);
      stopping_ = true;
    }
    changed_.notify_all();
    for (std::thread& worker : workers_) worker.join();
  }

  void run(int count, std::function<void(int)> task) {
    std::unique_lock lock(mutex_);
    task_ = std::move(task);
    waiting_ = unfinished_ = count;
    changed_.notify_all();
    changed_.wait(lock, [this] { return unfinished_ == 0; });
  }

 private:
  void work() {
    for (std::unique_lock lock(mutex_);;) {
      changed_.wait(lock, [this] { return stopping_ || waiting_ > 0; });
      if (stopping_) return;
      const int index = --waiting_;
      lock.unlock();
      task_(index);
      lock.lock();
      if (--unfinished_ == 0) changed_.notify_all();
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::function<void(int)> task_;
  int waiting_ = 0, unfinished_ = 0;
  bool stopping_ = false;
  std::thread workers_[threads];
};

pelnet::Context context_of(Pool& pool) {
  pelnet::Context context;
  context.threads = threads;
  context.pool = &pool;
  context.parallel_for = [](void* own, int count, void (*task)(void*, int), void* data) {
    static_cast<Pool*>(own)->run(count, [=](int index) { task(data, index); });
  };
  return context;
}

/// 0 where the system does not list them.
long threads_in_process() {
  std::error_code error;
  return static_cast<long>(
      std::distance(std::filesystem::directory_iterator("/proc/self/task", error), {}));
}

Status run() {
  Pool pool;
  const long threads_before = threads_in_process();
  PELNET_TRY_VALUE(model, pelnet::embedded_model(pelnet_model_loop_filter_fast));
  PELNET_TRY_VALUE(filter, pelnet::LoopFilter::create(model));
  std::vector<std::uint8_t> decoded(width * height), whole(decoded), bands(decoded);
  for (std::size_t i = 0; i < decoded.size(); ++i)
    decoded[i] = static_cast<std::uint8_t>(i * i / 999 % 16 + 99);
  const auto view = [](std::vector<std::uint8_t>& samples) {
    return pelnet::Picture<std::uint8_t>{{{samples.data(), width, width, height}}, 8};
  };

  const pelnet::Context context = context_of(pool);
  std::vector<std::byte> scratch(filter.scratch_size(context));
  PELNET_TRY(filter.apply(view(decoded), view(whole), 37, scratch, context));

  // Threads that share a tool need only their own scratch.
  Status outcomes[threads];
  pool.run(threads, [&](int band) {
    std::vector<std::byte> own(filter.scratch_size());
    outcomes[band] = filter.apply(view(decoded), view(bands), {0, 16 * band, width, 16}, 37, own);
  });
  for (const Status& outcome : outcomes) PELNET_TRY(outcome);

  std::printf("results %s; %ld further threads\n",
              whole == bands && whole != decoded ? "agree" : "differ",
              threads_in_process() - threads_before);
  return {};
}

}  // namespace

int main() {  // NOLINT(bugprone-exception-escape)
  const Status status = run();
  if (!status) std::puts(status.message());
  return status ? 0 : 1;
}
