foreach(part io codec cli embed)
  add_subdirectory(${part})
endforeach()
