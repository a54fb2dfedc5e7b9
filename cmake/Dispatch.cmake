# pelnet::dispatch: the kernel table compiled once for each instruction set, picked at run time.
add_library(pelnet_dispatch INTERFACE)
add_library(pelnet::dispatch ALIAS pelnet_dispatch)
target_link_libraries(pelnet_dispatch INTERFACE pelnet)
