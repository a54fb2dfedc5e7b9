# The folders of xsimd and, if it is there, nlohmann/json. They are found as headers, since Debian's
# xsimd package links a library that it does not install.
function(pelnet_find_headers result)
  if(SKBUILD)  # only ARM's kernels use it, and for those pip has fetched a package that carries it
    find_path(PELNET_XSIMD_INCLUDE_DIR xsimd/xsimd.hpp PATH_SUFFIXES pythran)
  else()
    find_path(PELNET_XSIMD_INCLUDE_DIR xsimd/xsimd.hpp REQUIRED)
  endif()
  find_path(PELNET_JSON_INCLUDE_DIR nlohmann/json.hpp)
  set(folders ${PELNET_XSIMD_INCLUDE_DIR} ${PELNET_JSON_INCLUDE_DIR})
  list(FILTER folders EXCLUDE REGEX NOTFOUND$)
  list(REMOVE_DUPLICATES folders)
  set(${result} ${folders} PARENT_SCOPE)
endfunction()
