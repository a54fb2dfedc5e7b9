# Every shipped model that a decoder may need.
file(GLOB files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/weights/*.safetensors)
list(FILTER files EXCLUDE REGEX "(_float|pad_policy).safetensors$")
foreach(file ${files})
  get_filename_component(name ${file} NAME_WE)
  string(APPEND includes "#include <pelnet/models/${name}.h>\n")
  string(APPEND entries "  &pelnet_model_${name},\n")
endforeach()
set(generated ${CMAKE_CURRENT_BINARY_DIR}/test-hashes_models)
file(CONFIGURE OUTPUT ${generated}/models.hpp
     CONTENT "${includes}const pelnet_embedded* const all_models[] = {\n${entries}};\n")

add_executable(test-hashes hashes.cpp)
target_link_libraries(test-hashes PRIVATE pelnet::dispatch)
pelnet_embed_models(test-hashes ${files})

set(compare ${CMAKE_CURRENT_SOURCE_DIR}/compare)
add_test(NAME hashes COMMAND ${compare} ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:test-hashes>)

if(PELNET_TEST_TOOLCHAINS)
  foreach(case gcc-O0 gcc-fast-math clang-O0 clang-fast-math nehalem haswell armv7 mingw headers tsan)
    pelnet_add_toolchain_test(${case} ${CMAKE_CURRENT_SOURCE_DIR}/check ${case} ${PROJECT_BINARY_DIR})
  endforeach()
endif()
