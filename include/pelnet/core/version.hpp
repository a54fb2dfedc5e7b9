#pragma once

namespace pelnet {

inline constexpr const char* version = "0.1.0";

}  // namespace pelnet
