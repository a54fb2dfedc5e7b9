// What a probe measures. CMakeLists.txt writes a definition for each program.
#pragma once

#include "check/tools/workload.hpp"
#include "pelnet/embedded.h"

namespace footprint {

struct Subject {
  check::Create* create;         ///< It is null in the program that has no tool.
  const pelnet_embedded* model;  ///< It is null for a tool without one.
  int bit_depth;
};

extern const Subject subject;

}  // namespace footprint
