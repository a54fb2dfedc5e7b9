# Hosts that training and benchmarks load. They are no part of the Python package: they are
# a training environment, the depth codec and the interpolator with their networks' input laid open,
# a listener to the example codec, and the stock codecs.
function(pelnet_training_module name source)
  add_library(${name} MODULE EXCLUDE_FROM_ALL ${source})
  target_link_libraries(${name} PRIVATE pelnet::dispatch ${ARGN})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/examples)
  set_target_properties(${name} PROPERTIES PREFIX "" SUFFIX ".so"
                        LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endfunction()

pelnet_training_module(pelnet-pad-gym padder/gym.cpp)
pelnet_training_module(pelnet-depth-host depth_codec/host.cpp)
pelnet_training_module(pelnet-interpolate-host interpolate/host.cpp)
pelnet_training_module(pelnet-listen contexts/listen.cpp pelnet_codec)
if(VP9_FOUND AND AV1_FOUND)
  pelnet_training_module(pelnet-stock-loop loop_filter/stock_loop.cpp ${VP9_LINK_LIBRARIES} ${AV1_LINK_LIBRARIES})
endif()
