# One program a source file: embed-NAME.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source ${sources})
  get_filename_component(name ${source} NAME_WE)
  add_executable(embed-${name} ${source})
  target_link_libraries(embed-${name} PRIVATE pelnet::dispatch)
endforeach()
