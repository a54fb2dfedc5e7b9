# The test runs the compiler, with GCC's options, so it needs a native build.
if(MSVC OR CMAKE_CROSSCOMPILING)
  return()
endif()

pelnet_add_tests(docs)
pelnet_embed_models(test-docs depth_extended_16_v2)  # A snippet includes this model's header.

# Snippets see the same include folders as this program. pelnet's own come first, and the others
# count as system folders.
set(folders "$<TARGET_PROPERTY:test-docs,INCLUDE_DIRECTORIES>")
file(GENERATE OUTPUT include_options CONTENT
  "-I\"${PROJECT_SOURCE_DIR}/include\"\n-idirafter \"$<JOIN:${folders},\"\n-idirafter \">\"\n")
target_compile_definitions(test-docs PRIVATE
  PELNET_COMPILER="${CMAKE_CXX_COMPILER}" PELNET_DOCS_BUILD_DIR="${CMAKE_CURRENT_BINARY_DIR}")
