# For pelnet's own programs: compiles the named models into the target, and declares the array
# `name` of them in the header NAME.hpp.
function(pelnet_embed_list target name)
  foreach(model IN LISTS ARGN)
    string(APPEND includes "#include <pelnet/models/${model}.h>\n")
    string(APPEND entries "  &pelnet_model_${model},\n")
  endforeach()
  file(CONFIGURE OUTPUT ${CMAKE_CURRENT_BINARY_DIR}/${target}_models/${name}.hpp
       CONTENT "${includes}const pelnet_embedded* const ${name}[] = {\n${entries}};\n")
  pelnet_embed_models(${target} ${ARGN})
endfunction()

file(GLOB pelnet_shipped CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/weights
     ${PROJECT_SOURCE_DIR}/weights/*.safetensors)
list(TRANSFORM pelnet_shipped REPLACE "\\.safetensors$" "")
