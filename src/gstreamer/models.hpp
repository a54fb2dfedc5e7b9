// Finds the element's model.
#pragma once

#include <string>

#include "pelnet/model/model.hpp"

namespace pelnet::gstreamer {

inline constexpr const char* default_model = "video_filter";

/// Takes the name of a shipped video model, which is compiled into the plugin, or a file's path.
Result<Model> find_model(const std::string& name_or_file);

}  // namespace pelnet::gstreamer
