// Shows the progress of a long job.
#pragma once

#include <chrono>
#include <string>

namespace pelnet::io {

/// Keeps a status line on standard error, if that is a terminal, and erases it at the end.
class Progress {
 public:
  explicit Progress(std::string unit = "frames");
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  /// Counts one more unit. `share` is how much of the job is done, or negative if unknown.
  void step(double share = -1);

 private:
  using Clock = std::chrono::steady_clock;

  std::string unit_;
  bool terminal_;
  int width_ = 0;  ///< of the longest line so far, which the next one must cover
  long long count_ = 0;
  Clock::time_point start_ = Clock::now();
  Clock::time_point shown_ = start_;
};

}  // namespace pelnet::io
