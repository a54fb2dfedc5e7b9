// What the program is running, so that a mismatch or a crash can be blamed on it.
#pragma once

#include "pelnet/core/levels.hpp"

namespace check {

struct Activity {
  const char* name = nullptr;
  /// It is Isa::automatic during set-up, which belongs to no level.
  pelnet::Isa level = pelnet::Isa::automatic;
};

inline Activity activity;

/// Sets `activity` for as long as it lives.
class ActivityScope {
 public:
  ActivityScope(const char* name, pelnet::Isa level) : outer_(activity) {
    activity = {name, level};
  }
  ActivityScope(const ActivityScope&) = delete;
  ActivityScope& operator=(const ActivityScope&) = delete;
  ~ActivityScope() { activity = outer_; }

 private:
  Activity outer_;
};

}  // namespace check
