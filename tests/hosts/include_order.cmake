# Fails if a header under ROOT includes one from a higher layer of the library.
cmake_minimum_required(VERSION 3.21)

# These are the layers, from the lowest up. A header is in the last one whose pattern it matches.
set(layers
  "^core/|^embedded\\.h$"
  "^simd/"
  "^kernels/"
  "^engine/run/"
  "^model/"
  "^engine/compile/"
  "^engine/operators/"
  "^engine/[^/]*$"
  "^model/(network|perceptron)\\.hpp$"
  "^(entropy|immersive|metrics)/"
  "^tools/"
  "^c/|^pelnet\\.(h|hpp)$")

function(find_layer header result)
  set(index 0)
  foreach(pattern IN LISTS layers)
    if(header MATCHES "${pattern}")
      set(found ${index})
    endif()
    math(EXPR index "${index} + 1")
  endforeach()
  if(NOT DEFINED found)
    message(FATAL_ERROR "${header} is in no layer; add its folder to ${CMAKE_CURRENT_LIST_FILE}")
  endif()
  set(${result} ${found} PARENT_SCOPE)
endfunction()

file(GLOB_RECURSE headers RELATIVE ${ROOT}/pelnet ${ROOT}/pelnet/*)
set(checked 0)
foreach(header IN LISTS headers)
  find_layer(${header} own)
  # A kernel's header names its code in PELNET_KERNELS, and simd/each_level.hpp includes that.
  file(STRINGS ${ROOT}/pelnet/${header} lines REGEX "^#(include|define PELNET_KERNELS) [\"<]pelnet/")
  foreach(line IN LISTS lines)
    string(REGEX REPLACE "^[^\"<]*[\"<]pelnet/([^\">]*).*" "\\1" included "${line}")
    find_layer(${included} other)
    if(other GREATER own)
      message(SEND_ERROR "${header} includes ${included}, which is in a higher layer")
    endif()
    math(EXPR checked "${checked} + 1")
  endforeach()
endforeach()
if(checked EQUAL 0)
  message(FATAL_ERROR "found no includes under ${ROOT}/pelnet")
endif()
message(STATUS "checked ${checked} includes")
