#include "pelnet/engine/planner.hpp"

#include "pelnet/engine/engine.hpp"

namespace pelnet::detail {

Result<Plan> make_plan(const ModelData& model) { return Planner(model).run(); }

}  // namespace pelnet::detail
