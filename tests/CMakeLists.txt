find_package(doctest REQUIRED)

# Tests take longer to compile than to run; the kernels keep the build's own level.
if(NOT MSVC AND CMAKE_BUILD_TYPE STREQUAL "Release")
  add_compile_options(-O0)
endif()

file(GLOB sources CONFIGURE_DEPENDS support/*.cpp)
add_library(pelnet_test_support OBJECT ${sources})
set_source_files_properties(support/main.cpp support/support.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_include_directories(pelnet_test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(pelnet_test_support PUBLIC pelnet_check_support doctest::doctest)
target_compile_definitions(pelnet_test_support
  PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS PELNET_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

# One program a folder: `test-NAME` holds every source in NAME/ and links the further arguments.
function(pelnet_add_tests name)
  file(GLOB sources CONFIGURE_DEPENDS ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/${name}/*.cpp)
  add_executable(test-${name} ${sources})
  target_link_libraries(test-${name} PRIVATE pelnet_test_support ${ARGN})
  add_test(NAME ${name} COMMAND test-${name})
endfunction()

# Other compilers, emulators and ways of installing. One that lacks a program reports itself skipped.
option(PELNET_TEST_TOOLCHAINS "Add the slow tests labelled `toolchains`" OFF)
# Each of these compiles the whole library again, for minutes.
set(pelnet_slow_tests gcc-O0 clang-O0 clang-fast-math gcc-fast-math mixed-O2 armv7 windows headers consumer-subproject check-cross)
function(pelnet_add_toolchain_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set(labels toolchains)
  if(name IN_LIST pelnet_slow_tests)
    list(APPEND labels slow)
  endif()
  set_tests_properties(${name} PROPERTIES LABELS "${labels}" SKIP_RETURN_CODE 77 ENVIRONMENT
    "XSIMD=${PELNET_XSIMD_INCLUDE_DIR};JSON=${PELNET_JSON_INCLUDE_DIR};CLI11=${PELNET_CLI11_INCLUDE_DIR}")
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
