# Writes the source file that defines the functions of src/check/pins/pinned.hpp.
function(pelnet_write_pinned output)
  set(released ${PROJECT_SOURCE_DIR}/tests/released)
  set(table ${PROJECT_SOURCE_DIR}/tests/portability/hashes.txt)
  file(GLOB model_lists CONFIGURE_DEPENDS ${released}/*/models.txt)
  file(GLOB streams CONFIGURE_DEPENDS ${released}/*/streams/*.pli)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${table} ${model_lists} ${streams})

  # A function starts with its caller's variables, so those that it appends to are cleared first.
  set(models "")
  set(cases "")
  file(READ ${table} outputs)
  set(models) # The caller may have a variable of this name.
  foreach(model_list IN LISTS model_lists)
    file(STRINGS ${model_list} lines REGEX "^[a-z]")
    list(TRANSFORM lines REPLACE "\\.safetensors [0-9a-f]+" "")
    list(APPEND models ${lines})
  endforeach()
  list(REMOVE_DUPLICATES models)
  list(JOIN models "\n" models)
  foreach(stream IN LISTS streams)
    get_filename_component(name ${stream} NAME)
    file(SIZE ${stream} size)
    file(READ ${stream} bytes HEX)
    string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
    string(APPEND cases "  if (name == \"${name}\") return {\"${bytes}\", ${size}};\n")
  endforeach()

  file(CONFIGURE OUTPUT ${output} @ONLY CONTENT [[
#include <string_view>
namespace check {
std::string_view pinned_outputs() { return R"(@outputs@)"; }
std::string_view pinned_models() { return R"(@models@)"; }
std::string_view released_stream(std::string_view name) {
@cases@  return {};
}
}
]])
endfunction()
