// The fuzz targets of the depth codec.
#pragma once

#include <string>
#include <vector>

#include "pelnet/model/model.hpp"

namespace fuzz {

/// Decodes a frame with `model`, whichever model it names.
pelnet::Status decode_depth_frame(const pelnet::Model& model, std::vector<std::uint8_t> frame);

/// Takes settings and a map from the bytes, and codes the map. It aborts if the bound does not
/// hold.
pelnet::Status code_depth_map(const pelnet::Model& model, const std::string& bytes);

/// Reads a .npy file or a grey PFM.
pelnet::Status read_depth_maps(const std::string& bytes);

}  // namespace fuzz
