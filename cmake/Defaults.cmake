# Reads weights/defaults.txt for pelnet's own programs. Sets pelnet_defaults to the list, and
# pelnet_default_FAMILY to each name, where the family is the name without its _vN.
set(defaults_file ${PROJECT_SOURCE_DIR}/weights/defaults.txt)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${defaults_file})
file(STRINGS ${defaults_file} pelnet_defaults REGEX "^[a-z]")
foreach(name IN LISTS pelnet_defaults)
  string(REGEX REPLACE "_v[0-9]+$" "" family ${name})
  set(pelnet_default_${family} ${name})
  string(APPEND default_rows "    {\"${family}\", \"${name}\"},\n")
endforeach()
configure_file(cmake/default_models.hpp.in generated/default_models.hpp @ONLY)
add_library(pelnet_default_models INTERFACE)
target_include_directories(pelnet_default_models INTERFACE ${PROJECT_BINARY_DIR}/generated)
