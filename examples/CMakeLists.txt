foreach(part io codec cli pad_gym embed)
  add_subdirectory(${part})
endforeach()
