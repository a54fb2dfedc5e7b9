# Checks that the command, the plugin and the examples use the library as any host would: they name nothing in
# pelnet::detail and include no private header.
# Usage: cmake -DROOT=<the source tree> -P public_only.cmake
cmake_minimum_required(VERSION 3.21)

# A header is public if a release lists it, or if it declares something in `namespace pelnet`
# itself. A private one opens only `namespace pelnet::detail`.
file(GLOB release_lists ${ROOT}/tests/released/*/headers.txt)
set(released "")
foreach(list IN LISTS release_lists)
  file(READ ${list} text)
  string(REGEX MATCHALL "pelnet/[a-z0-9_/]+\\.hpp" headers "${text}")
  list(APPEND released ${headers})
endforeach()

set(sources "")
foreach(folder src/command src/gstreamer examples)
  file(GLOB_RECURSE found RELATIVE ${ROOT} ${ROOT}/${folder}/*.[ch] ${ROOT}/${folder}/*.[ch]pp)
  if(NOT found)
    message(FATAL_ERROR "${ROOT}/${folder} holds no sources")
  endif()
  list(APPEND sources ${found})
endforeach()

foreach(source IN LISTS sources)
  file(READ ${ROOT}/${source} text)
  if(text MATCHES "detail::|::detail|namespace detail")
    message(SEND_ERROR "${source} names pelnet::detail")
  endif()
  string(REGEX MATCHALL "#include [\"<]pelnet/[a-z0-9_/]+\\.hpp" includes "${text}")
  list(TRANSFORM includes REPLACE "#include ." "")
  foreach(header IN LISTS includes)
    file(STRINGS ${ROOT}/include/${header} opens_public REGEX "^namespace pelnet {")
    if(NOT header IN_LIST released AND NOT opens_public)
      message(SEND_ERROR "${source} includes the private header ${header}")
    endif()
  endforeach()
endforeach()
