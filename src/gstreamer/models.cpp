#include "gstreamer/models.hpp"

#include "pelnet/model/embedded.hpp"
#include "pelnet/model/load.hpp"
#include "pelnet/models/video_filter.h"
#include "pelnet/models/video_filter_fast.h"

namespace pelnet::gstreamer {

Result<Model> find_model(const std::string& name_or_file) {
  if (name_or_file == "video_filter") return embedded_model(pelnet_model_video_filter);
  if (name_or_file == "video_filter_fast") return embedded_model(pelnet_model_video_filter_fast);
  Result<Model> model = load_model(name_or_file);
  if (model || model.status().code() != Error::io) return model;
  return Status(Error::io, model.message(),
                "; the shipped models are video_filter and video_filter_fast");
}

}  // namespace pelnet::gstreamer
