# The folders of xsimd and, if it is there, nlohmann/json. They are found as headers, since Debian's
# xsimd package links a library that it does not install.
function(pelnet_find_headers result)
  find_path(PELNET_XSIMD_INCLUDE_DIR xsimd/xsimd.hpp REQUIRED)
  find_path(PELNET_JSON_INCLUDE_DIR nlohmann/json.hpp)
  set(folders ${PELNET_XSIMD_INCLUDE_DIR})
  if(PELNET_JSON_INCLUDE_DIR)
    list(APPEND folders ${PELNET_JSON_INCLUDE_DIR})
  endif()
  list(REMOVE_DUPLICATES folders)
  set(${result} ${folders} PARENT_SCOPE)
endfunction()
