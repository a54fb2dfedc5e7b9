// Pixel shuffle (depth to space) trades channels for resolution, and pixel unshuffle trades back.
#pragma once

#include "pelnet/engine/compile/lowering.hpp"

namespace pelnet::detail::operators {

/// Each channel of the finer picture has factor * factor phases. This says which channel of the
/// coarser picture holds each of them.
struct Shuffle {
  int factor = 0;
  int fine_channels = 0;
  bool phase_first = false;  ///< This is ONNX's order DCR. The other is CRD, as in PyTorch.

  static Result<Shuffle> read(const Lowering& at, int fine_channels, int coarse_channels) {
    Shuffle shuffle;
    shuffle.fine_channels = fine_channels;
    PELNET_TRY(at.layer.read("factor", 1, max_factor, &shuffle.factor));
    const std::string order = at.layer.text("order", "crd");
    if (order != "crd" && order != "dcr") return at.layer.error("unknown order '", order, "'");
    shuffle.phase_first = order == "dcr";
    if (fine_channels * shuffle.phases() == coarse_channels) return shuffle;
    return at.layer.error("factor ", shuffle.factor, " does not turn ", at.inputs[0].channels(),
                          " channels into ", at.channels);
  }

  int phases() const { return factor * factor; }

  int coarse_channel(int fine_channel, int phase_y, int phase_x) const {
    const int phase = phase_y * factor + phase_x;
    return phase_first ? phase * fine_channels + fine_channel : fine_channel * phases() + phase;
  }

  /// This is the inverse of coarse_channel().
  Source fine_sample(int coarse) const {
    const int phase = phase_first ? coarse / fine_channels : coarse % phases();
    const int channel = phase_first ? coarse % fine_channels : coarse / phases();
    return {channel, phase / factor, phase % factor};
  }
};

struct PixelShuffle : Operator {
  static constexpr const char* name = "pixel_shuffle";

  static Result<Value> lower(Lowering& at) {
    PELNET_TRY_VALUE(shuffle, Shuffle::read(at, at.channels, at.inputs[0].channels()));
    const Axis up = Axis::upsampling(shuffle.factor);
    const auto source_of = [&](int channel, int phase_y, int phase_x) {
      return Source{shuffle.coarse_channel(channel, phase_y, phase_x)};
    };
    return gather(at.builder, at.inputs[0], at.channels, {{up, up}}, source_of);
  }
};

struct PixelUnshuffle : Operator {
  static constexpr const char* name = "pixel_unshuffle";

  static Result<Value> lower(Lowering& at) {
    PELNET_TRY_VALUE(shuffle, Shuffle::read(at, at.inputs[0].channels(), at.channels));
    const Axis down = Axis::window(shuffle.factor, shuffle.factor);
    const auto source_of = [&](int channel, int /*phase_y*/, int /*phase_x*/) {
      return shuffle.fine_sample(channel);
    };
    return gather(at.builder, at.inputs[0], at.channels, {{down, down}}, source_of);
  }
};

}  // namespace pelnet::detail::operators
