// Compiles any model into a program. This is apart from compile.hpp so that a host which includes
// only tools does not build the operators on whole tensors.
#pragma once

#include "pelnet/engine/compile.hpp"
#include "pelnet/engine/compile/program_builder.hpp"
#include "pelnet/engine/whole_operators.hpp"

namespace pelnet::detail {

inline Result<Program> compile_for_network(const ModelData& model) {
  PELNET_TRY_VALUE(compiled, compile_model(model));
  return ProgramBuilder(compiled, whole::make_stage).run();
}

}  // namespace pelnet::detail
