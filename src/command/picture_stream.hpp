// Decodes a picture of the learned image codec, for `decompress` and `compare`.
#pragma once

#include <optional>

#include "command/io/frame.hpp"
#include "command/io/input.hpp"
#include "pelnet/core/context.hpp"
#include "pelnet/model/model.hpp"

namespace pelnet::cli {

/// Without a `model`, it finds the shipped one that the stream needs.
io::Frame decompress_picture(io::Input& input, std::optional<Model> model, const Context& context);

}  // namespace pelnet::cli
