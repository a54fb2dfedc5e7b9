# pelnet_find_library_headers(VARIABLE HEADER) sets the cache VARIABLE to the folder that has HEADER.
# The libraries are headers alone, so the build machine's copy also serves a cross build.
function(pelnet_find_library_headers variable header)
  # For pip on ARM, pyproject.toml has fetched the package pythran, which carries xsimd.
  find_path(${variable} ${header} PATH_SUFFIXES pythran)
  if(CMAKE_CROSSCOMPILING)
    find_path(${variable} ${header} PATHS /usr/local/include /usr/include NO_CMAKE_FIND_ROOT_PATH)
  endif()
endfunction()

# Sets `result` to the include folders of xsimd and nlohmann/json, as far as they are there. Both are
# found as headers, since Debian's xsimd package links a library that it does not install.
function(pelnet_find_headers result)
  pelnet_find_library_headers(PELNET_XSIMD_INCLUDE_DIR xsimd/xsimd.hpp)
  pelnet_find_library_headers(PELNET_JSON_INCLUDE_DIR nlohmann/json.hpp)
  set(folders)
  foreach(library "${PELNET_XSIMD_INCLUDE_DIR}/xsimd" "${PELNET_JSON_INCLUDE_DIR}/nlohmann")
    get_filename_component(folder "${library}" DIRECTORY)
    get_filename_component(name "${library}" NAME)
    if(NOT folder)
      continue()
    endif()
    # A cross compiler must not see the build machine's other headers, so it gets a link to this one.
    if(CMAKE_CROSSCOMPILING AND folder MATCHES "^/usr(/local)?/include$")
      set(folder "${CMAKE_BINARY_DIR}/pelnet_headers/${name}")
      file(MAKE_DIRECTORY "${folder}")
      file(CREATE_LINK "${library}" "${folder}/${name}" SYMBOLIC)
    endif()
    list(APPEND folders "${folder}")
  endforeach()
  list(REMOVE_DUPLICATES folders)
  set(${result} ${folders} PARENT_SCOPE)
endfunction()
