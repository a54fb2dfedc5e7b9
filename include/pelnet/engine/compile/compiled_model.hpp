// A model that has been checked, cut into streams, and planned. ../compile.hpp makes it.
#pragma once

#include "pelnet/engine/compile/budget.hpp"
#include "pelnet/engine/compile/streams.hpp"
#include "pelnet/engine/run/plan.hpp"

namespace pelnet::detail {

/// It points into the model, which must outlive it.
struct CompiledModel {
  ModelGraph graph;
  std::vector<int> barriers;  ///< The count of barriers before each layer.
  std::vector<Stream> streams;
  std::vector<Plan> plans;  ///< There is one for each stream.
  MemoryBudget budget;      ///< The plans have been paid for.
};

}  // namespace pelnet::detail
