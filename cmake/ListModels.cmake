# For pelnet's own programs: compiles the models, which are names or files, into the target, and
# declares the list `name` of them in the header NAME.hpp.
function(pelnet_embed_list target name)
  set(includes "")
  set(entries "")
  foreach(model IN LISTS ARGN)
    get_filename_component(model "${model}" NAME_WLE)
    string(MAKE_C_IDENTIFIER "${model}" model)
    string(APPEND includes "#include <pelnet/models/${model}.h>\n")
    string(APPEND entries "  &pelnet_model_${model},\n")
  endforeach()
  file(CONFIGURE OUTPUT ${CMAKE_CURRENT_BINARY_DIR}/${target}_models/${name}.hpp CONTENT
       "#include <initializer_list>\n#include <pelnet/embedded.h>\n${includes}\
const std::initializer_list<const pelnet_embedded*> ${name} = {\n${entries}};\n")
  pelnet_embed_models(${target} ${ARGN})
endfunction()

file(GLOB pelnet_shipped CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/weights
     ${PROJECT_SOURCE_DIR}/weights/*.safetensors)
list(TRANSFORM pelnet_shipped REPLACE "\\.safetensors$" "")
