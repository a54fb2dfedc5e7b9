option(PELNET_GSTREAMER "Build the GStreamer plugin, where GStreamer's video library is found" ON)
find_package(PkgConfig)
if(PELNET_GSTREAMER AND PKG_CONFIG_FOUND AND NOT CMAKE_CROSSCOMPILING)
  pkg_check_modules(GStreamer IMPORTED_TARGET gstreamer-video-1.0>=1.18)
endif()
if(NOT PELNET_GSTREAMER OR NOT TARGET PkgConfig::GStreamer)
  return()
endif()

add_library(gstpelnet MODULE element.cpp filter.cpp frames.cpp models.cpp thread_pool.cpp)
find_package(Threads REQUIRED)
target_link_libraries(gstpelnet PRIVATE pelnet::dispatch PkgConfig::GStreamer Threads::Threads)
target_include_directories(gstpelnet PRIVATE ${CMAKE_CURRENT_SOURCE_DIR}/..)
pelnet_embed_models(gstpelnet video_filter video_filter_fast)
# The folder holds nothing else, because GStreamer tries to load every library on its path.
set_target_properties(gstpelnet PROPERTIES CXX_VISIBILITY_PRESET hidden
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/gstreamer-1.0)
pelnet_optimise(gstpelnet)
