#include "pelnet/engine/planner.hpp"

#include "pelnet/engine/engine.hpp"
#include "pelnet/engine/program.hpp"
#include "pelnet/engine/staging.hpp"

namespace pelnet::detail {

Result<Plan> make_plan(const ModelData& model) { return plan_for_a_tool(model); }

Result<Program> make_program(const ModelData& model) { return Staging(model).run(); }

}  // namespace pelnet::detail
