foreach(part io codec cli movies embed)
  add_subdirectory(${part})
endforeach()
