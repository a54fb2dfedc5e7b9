// The engine's load-time code, compiled once for every program that links pelnet::dispatch.
#include "pelnet/engine/compile_network.hpp"
#include "pelnet/engine/engine.hpp"
#include "pelnet/model/network.hpp"

namespace pelnet::detail {

Result<Plan> make_plan(const ModelData& model) { return compile_for_tool(model); }

Result<Program> make_program(const ModelData& model) { return compile_for_network(model); }

}  // namespace pelnet::detail
