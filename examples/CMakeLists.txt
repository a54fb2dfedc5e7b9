foreach(part codec embed)
  add_subdirectory(${part})
endforeach()
