option(PELNET_MOVIES "Let the command read and write movies, where libavformat is found" ON)
find_package(PkgConfig)
if(PELNET_MOVIES AND PKG_CONFIG_FOUND AND CMAKE_SYSTEM_NAME STREQUAL Linux AND NOT CMAKE_CROSSCOMPILING)
  # These are FFmpeg 5.1's.
  pkg_check_modules(Libav IMPORTED_TARGET libavformat>=59.27 libavcodec>=59.37 libavutil)
endif()
if(NOT PELNET_MOVIES OR NOT TARGET PkgConfig::Libav)
  return()
endif()
file(GLOB sources CONFIGURE_DEPENDS *.cpp)

# Each major version of FFmpeg removes functions. The module is optional, so it is tried first, and
# left out if it does not build. That is repeated when FFmpeg's headers or the flags change.
pkg_get_variable(libav_headers libavcodec includedir)
set(trial "${libav_headers} ${Libav_LINK_LIBRARIES} ${CMAKE_CXX_FLAGS} ${CMAKE_MODULE_LINKER_FLAGS}")
foreach(library avformat avcodec avutil)
  set(header ${libav_headers}/lib${library}/version.h)
  if(EXISTS ${header})
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${header})
    file(SHA1 ${header} hash)
    string(APPEND trial " ${hash}")
  endif()
endforeach()
if(NOT trial STREQUAL pelnet_movies_passed_trial)
  list(TRANSFORM sources REPLACE "(.+)" "#include \"\\1\"\n" OUTPUT_VARIABLE includes)
  file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/trial.cpp ${includes})
  get_target_property(folders pelnet INTERFACE_SYSTEM_INCLUDE_DIRECTORIES)
  string(REGEX REPLACE "\\$<BUILD_INTERFACE:|>" "" folders "${folders}")
  list(PREPEND folders ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/src)
  # A static FFmpeg may not link into a shared object. try_compile links only executables, so these
  # flags make its result a shared object, which may leave the symbols of pelnet_io undefined.
  set(CMAKE_TRY_COMPILE_TARGET_TYPE EXECUTABLE)
  set(CMAKE_POSITION_INDEPENDENT_CODE OFF)
  set(CMAKE_EXE_LINKER_FLAGS "${CMAKE_MODULE_LINKER_FLAGS}")
  try_compile(pelnet_movies_compile ${CMAKE_CURRENT_BINARY_DIR}/trial ${CMAKE_CURRENT_BINARY_DIR}/trial.cpp
              CMAKE_FLAGS "-DINCLUDE_DIRECTORIES=${folders}" LINK_LIBRARIES PkgConfig::Libav
              COMPILE_DEFINITIONS -fPIC LINK_OPTIONS -shared -Wl,--unresolved-symbols=ignore-all
              CXX_STANDARD 17 OUTPUT_VARIABLE log)
  if(NOT pelnet_movies_compile)
    file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/trial.log "${log}")
    message(WARNING "The command is built without movies, because their module does not build against "
                    "libavformat ${Libav_libavformat_VERSION}. See ${CMAKE_CURRENT_BINARY_DIR}/trial.log.")
    return()
  endif()
  set(pelnet_movies_passed_trial "${trial}" CACHE INTERNAL "")
endif()

add_library(pelnet-movies MODULE ${sources})
target_link_libraries(pelnet-movies PRIVATE pelnet_io PkgConfig::Libav)
set_target_properties(pelnet-movies PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
                                               INSTALL_RPATH_USE_LINK_PATH ON)
target_compile_definitions(pelnet_io PUBLIC PELNET_MOVIES="pelnet-movies${CMAKE_SHARED_MODULE_SUFFIX}")
target_link_libraries(pelnet_io PRIVATE ${CMAKE_DL_LIBS})
add_dependencies(pelnet-cli pelnet-movies)
