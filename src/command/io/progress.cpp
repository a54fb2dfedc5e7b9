#include "command/io/progress.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <utility>

namespace pelnet::io {

Progress::Progress(std::string unit)
    : unit_(std::move(unit)), terminal_(isatty(STDERR_FILENO) != 0) {}

Progress::~Progress() {
  if (width_ > 0) std::fprintf(stderr, "\r%*s\r", width_, "");
}

void Progress::step(double share) {
  ++count_;
  const Clock::time_point now = Clock::now();
  constexpr std::chrono::milliseconds min_interval(250);
  if (!terminal_ || now - shown_ < min_interval) return;
  shown_ = now;
  const double seconds = std::chrono::duration<double>(now - start_).count();
  char rest[64] = "";
  char line[160];
  if (share > 0) {
    std::snprintf(rest, sizeof rest, ", %.0f %%, %.0f s left", 100 * share,
                  seconds * (1 - share) / share);
  }
  const int length = std::snprintf(line, sizeof line, "%lld %s, %.1f a second%s", count_,
                                   unit_.c_str(), static_cast<double>(count_) / seconds, rest);
  width_ = std::max(width_, length);
  std::fprintf(stderr, "\r%-*s", width_, line);
}

}  // namespace pelnet::io
