find_package(doctest REQUIRED)

# Tests take longer to compile than to run; the kernels keep the build's own level.
if(NOT MSVC AND CMAKE_BUILD_TYPE STREQUAL "Release")
  add_compile_options(-O1)
endif()

file(GLOB sources CONFIGURE_DEPENDS support/*.cpp)
add_library(pelnet_test_support OBJECT ${sources})
target_include_directories(pelnet_test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(pelnet_test_support PUBLIC pelnet::dispatch doctest::doctest)
target_compile_definitions(pelnet_test_support
  PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS PELNET_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

# One program a folder: `test-NAME` holds every source in NAME/ and links the further arguments.
function(pelnet_add_tests name)
  file(GLOB sources CONFIGURE_DEPENDS ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/${name}/*.cpp)
  add_executable(test-${name} ${sources})
  target_link_libraries(test-${name} PRIVATE pelnet_test_support ${ARGN})
  add_test(NAME ${name} COMMAND test-${name})
endfunction()

# A folder that needs more than the library says so in a CMakeLists.txt of its own.
file(GLOB folders CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
list(REMOVE_ITEM folders CMakeLists.txt support data)
foreach(folder ${folders})
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${folder}/CMakeLists.txt)
    add_subdirectory(${folder})
  elseif(sources)
    pelnet_add_tests(${folder})
  endif()
endforeach()
