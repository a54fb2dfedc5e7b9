// The part of `compress` and `decompress` that codes depth maps, frame by frame.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "command/io/depth_maps.hpp"
#include "pelnet/core/context.hpp"
#include "pelnet/model/model.hpp"

namespace pelnet::cli {

struct DepthOptions {
  std::string max_error;  ///< It is empty, or such as "5" or "0.5%".
  std::optional<double> step;
  std::optional<int> stripes;
  std::optional<int> max_bytes;  ///< Each frame gets a bound at which it just fits this size.
};

void compress_depth(io::DepthReader& reader, const std::string& output, const Model& model,
                    const DepthOptions& options, const Context& context);

/// Decodes every intact frame. If there was damage, it fails once those are written. It returns
/// false, and writes nothing, if the input has no sign of a frame. Without a `model`, it finds the
/// shipped one that each frame needs.
bool decompress_depth(io::Input& input, const std::string& output,
                      const std::optional<Model>& model, std::int64_t max_pixels,
                      const Context& context);

/// Returns a function that decodes the next frame, and returns false at the end. It fails at any
/// damage. `input` must outlive it.
std::function<bool(io::DepthMap&)> open_depth_clip(io::Input& input,
                                                   const std::optional<Model>& model,
                                                   const Context& context);

}  // namespace pelnet::cli
