#include "pelnet/model/planner.hpp"

#include "pelnet/model/engine.hpp"

namespace pelnet::detail {

Result<Plan> make_plan(const ModelData& model) { return Planner(model).run(); }

}  // namespace pelnet::detail
