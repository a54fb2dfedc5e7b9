# Loaded by gym.py, and by the padding benchmark.
add_library(pelnet-pad-gym MODULE EXCLUDE_FROM_ALL gym.cpp)
target_link_libraries(pelnet-pad-gym PRIVATE pelnet::dispatch)
set_target_properties(pelnet-pad-gym PROPERTIES PREFIX "" SUFFIX ".so"
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
