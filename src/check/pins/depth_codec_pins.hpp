// The depth codec's row of the table.
#pragma once

#include "check/pins/scene.hpp"
#include "check/support/depth_maps.hpp"
#include "pelnet/tools/depth_codec.hpp"

namespace check::pins {

/// Codes a map of each kind in two stripes, with each kind of bound, and decodes it.
inline Hash code_depth(const pelnet::Model& model, const pelnet::Context& context) {
  using namespace pelnet;
  constexpr int width = 75;
  constexpr int height = 53;
  PELNET_TRY_VALUE(codec, DepthCodec::create(model));
  std::vector<std::byte> scratch(codec.scratch_size(width, height, context));
  Random random(1);
  std::uint32_t result = 0;
  for (int kind = 0; kind < depth_kinds; ++kind) {
    Buffer<std::uint16_t> map = depth_map(static_cast<DepthKind>(kind), width, height, random);
    DepthSettings settings;
    settings.stripes = 2;
    settings.max_error = kind % 3 == 2 ? 2 : 0;
    settings.max_relative_error = kind % 4 == 3 ? 0.005 : 0;
    Bytes frame(codec.max_frame_size(width, height, settings));
    PELNET_TRY_VALUE(
        size, codec.encode(map.view(), frame.data(), frame.size(), settings, scratch, context));
    frame.resize(size);
    PELNET_TRY(codec.decode(frame.data(), size, map.view(), scratch, context));
    result = hash(map.samples, hash(frame, result));
  }
  return result;
}

}  // namespace check::pins
