// What is wrong with a movie that could still be read.
#pragma once

#include <optional>

#include "command/movies/libav.hpp"

namespace pelnet::movies {

class Damage {
 public:
  bool found() const { return !first_.empty() || !missing_end_.empty(); }

  std::string cause() const { return missing_end_.empty() ? first_ : missing_end_; }

  /// Sets how far the movie has been read, in seconds from its start.
  void reach(double seconds) { now_ = seconds; }

  /// Notes damage at the present time. An empty cause is no damage.
  void note(const std::string& cause) {
    if (cause.empty()) return;
    note_somewhere(cause);
    if (!first_time_) first_time_ = now_;
    last_time_ = now_;
  }

  /// Notes damage whose time is not known.
  void note_somewhere(const std::string& cause) {
    if (first_.empty()) first_ = cause;
  }

  void note_missing_end(const std::string& evidence) { missing_end_ = evidence; }

  /// Warns of all that was noted. `frames` is the number that could be decoded.
  void report(const std::string& file, long long frames) const {
    const std::string kept = "; " + std::to_string(frames) + " frames were decoded";
    if (!missing_end_.empty()) {
      io::warn(file, "is cut short, and its end is missing: " + missing_end_ + kept);
    }
    if (first_.empty()) return;
    std::string where;
    if (first_time_) where = "near " + seconds_text(*first_time_) + " ";
    if (first_time_ && last_time_ > *first_time_)
      where += "and up to " + seconds_text(last_time_) + " ";
    io::warn(file, "is damaged " + where + "(" + first_ +
                       "), so frames or sound may be missing or made up" + kept);
  }

 private:
  std::string first_;  ///< The cause of the first damage.
  std::string missing_end_;
  double now_ = 0;
  std::optional<double> first_time_;
  double last_time_ = 0;
};

}  // namespace pelnet::movies
