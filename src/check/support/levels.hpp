// Lists the ISA levels that a check can run on.
#pragma once

#include <vector>

#include "pelnet/kernels/table.hpp"

namespace check {

using Levels = std::vector<pelnet::Isa>;

/// Returns the levels that both this build and this processor have, with the best one last.
inline Levels levels() {
  pelnet::request_amx();
  Levels found;
  for (const pelnet::Isa isa : pelnet::detail::all_isas) {
    if (pelnet::supported(isa)) found.push_back(isa);
  }
  return found;
}

/// Where a formula gives only an approximation, the bits must be those of this level. It is the
/// portable one, unless the build holds a single other level.
inline pelnet::Isa baseline_level() { return levels().front(); }

}  // namespace check
