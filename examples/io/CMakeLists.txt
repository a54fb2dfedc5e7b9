find_package(PNG REQUIRED)
find_package(JPEG REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(pelnet_io STATIC ${sources})
# Headers are included as "io/frame.hpp".
target_include_directories(pelnet_io PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}/..)
target_link_libraries(pelnet_io PUBLIC pelnet::pelnet PRIVATE PNG::PNG JPEG::JPEG)
