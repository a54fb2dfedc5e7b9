# A host in C, project(x C), still has to link pelnet::c and compile embedded models as C++. CMake
# keeps a language's settings in the folder that enabled it, so this offers them to the whole build.
get_cmake_property(variables VARIABLES)
list(FILTER variables INCLUDE REGEX "^CMAKE_(.*_)?CXX")
# With _LOADED, a later enable_language(CXX) would do nothing. _ID_ is what told the compiler apart.
list(FILTER variables EXCLUDE REGEX "_LOADED$|_ID_")
foreach(variable IN LISTS variables)
  get_property(kind CACHE ${variable} PROPERTY TYPE)
  if((NOT kind OR kind STREQUAL "INTERNAL") AND NOT "${${variable}}" MATCHES "\n")
    set(${variable} "${${variable}}" CACHE INTERNAL "")
  endif()
endforeach()
