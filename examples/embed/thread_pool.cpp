// Shows two ways to run a tool on the host's own threads. In the first, pelnet spreads one call
// over the host's pool. In the second, each thread makes its own call on a shared tool.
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
constexpr int threads = 8;
constexpr int band_height = 16;
constexpr int width = 64;
constexpr int height = band_height * threads;
constexpr int bit_depth = 8;
constexpr int qp = 37;

/// This stands for the thread pool that a host already has.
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

  /// Calls `task(index)` for each index below `count`, and returns when all have finished.
  void run(int count, std::function<void(int)> task) {
    std::unique_lock lock(mutex_);
    task_ = std::move(task);
    waiting_ = count;
    unfinished_ = count;
    changed_.notify_all();
    changed_.wait(lock, [this] { return unfinished_ == 0; });
  }

 private:
  void work() {
    std::unique_lock lock(mutex_);
    while (true) {
      changed_.wait(lock, [this] { return stopping_ || waiting_ > 0; });
      if (stopping_) return;
      --waiting_;
      const int index = waiting_;
      lock.unlock();
      task_(index);
      lock.lock();
      --unfinished_;
      if (unfinished_ == 0) changed_.notify_all();
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::function<void(int)> task_;
  int waiting_ = 0;     ///< tasks that no thread has taken yet
  int unfinished_ = 0;  ///< those, and the tasks that are running
  bool stopping_ = false;
  std::thread workers_[threads];
};

/// With this context, pelnet's parallel loops run on `pool`.
pelnet::Context context_of(Pool& pool) {
  pelnet::Context context;
  context.threads = threads;
  context.pool = &pool;
  context.parallel_for = [](void* host_pool, int count, void (*task)(void*, int), void* data) {
    static_cast<Pool*>(host_pool)->run(count, [=](int index) { task(data, index); });
  };
  return context;
}

/// Returns 0 where the system does not list a process's threads.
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
  std::vector<std::uint8_t> decoded(std::size_t{width} * height);
  for (std::size_t i = 0; i < decoded.size(); ++i) {
    decoded[i] = static_cast<std::uint8_t>(i * i / 999 % 16 + 99);  // any pattern will do
  }
  std::vector<std::uint8_t> whole(decoded.size());
  std::vector<std::uint8_t> bands(decoded.size());
  const auto view = [](std::vector<std::uint8_t>& samples) {
    return pelnet::Picture<std::uint8_t>{{{samples.data(), width, width, height}}, bit_depth};
  };

  // The first way is one call, whose scratch memory is sized for all the threads.
  const pelnet::Context context = context_of(pool);
  std::vector<std::byte> scratch(filter.scratch_size(context));
  PELNET_TRY(filter.apply(view(decoded), view(whole), qp, scratch, context));

  // The second way is a call for each band. Threads that share a tool need only their own scratch.
  Status outcomes[threads];
  pool.run(threads, [&](int band) {
    std::vector<std::byte> own_scratch(filter.scratch_size());
    const pelnet::Rect area{0, band * band_height, width, band_height};
    outcomes[band] = filter.apply(view(decoded), view(bands), area, qp, own_scratch);
  });
  for (const Status& outcome : outcomes) PELNET_TRY(outcome);

  const bool agree = whole == bands && whole != decoded;
  std::printf("results %s; %ld further threads\n", agree ? "agree" : "differ",
              threads_in_process() - threads_before);
  return {};
}

}  // namespace

int main() {  // NOLINT(bugprone-exception-escape)
  const Status status = run();
  if (!status) std::puts(status.message());
  return status ? 0 : 1;
}
