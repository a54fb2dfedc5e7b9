// The library's version. CMakeLists.txt reads it from here.
#pragma once

namespace pelnet {

inline constexpr const char* version = "0.3.0";

}  // namespace pelnet
