// Trades channels for resolution, and back.
#pragma once

#include "pelnet/engine/lowering.hpp"

namespace pelnet::detail::operators {

/// How the factor * factor phases of each channel of the finer side lie among the coarser side's.
struct Shuffle {
  int factor = 0;
  int fine_channels = 0;
  bool phase_first = false;  ///< ONNX's DCR; otherwise CRD, as in PyTorch

  static Result<Shuffle> read(const Lowering& at, int fine_channels, int coarse_channels) {
    Shuffle shuffle{0, fine_channels};
    PELNET_TRY(at.layer.read("factor", 1, max_factor, &shuffle.factor));
    const std::string order = at.layer.text("order", "crd");
    if (order != "crd" && order != "dcr") return at.layer.error("unknown order '", order, "'");
    shuffle.phase_first = order == "dcr";
    if (fine_channels * shuffle.phases() == coarse_channels) return shuffle;
    return at.layer.error("factor ", shuffle.factor, " does not turn ", at.inputs[0].channels(),
                          " channels into ", at.channels);
  }

  int phases() const { return factor * factor; }
  int coarse_channel(int channel, int py, int px) const {
    const int phase = py * factor + px;
    return phase_first ? phase * fine_channels + channel : channel * phases() + phase;
  }
  Source fine_sample(int coarse) const {
    const int phase = phase_first ? coarse / fine_channels : coarse % phases();
    return {phase_first ? coarse % fine_channels : coarse / phases(), phase / factor,
            phase % factor};
  }
};

struct PixelShuffle : Operator {
  static constexpr const char* name = "pixel_shuffle";

  static Result<Value> lower(Lowering& at) {
    PELNET_TRY_VALUE(shuffle, Shuffle::read(at, at.channels, at.inputs[0].channels()));
    const Axis up = Axis::upsampling(shuffle.factor);
    return gather(at.builder, at.inputs[0], at.channels, {{up, up}},
                  [&](int c, int py, int px) { return Source{shuffle.coarse_channel(c, py, px)}; });
  }
};

struct PixelUnshuffle : Operator {
  static constexpr const char* name = "pixel_unshuffle";

  static Result<Value> lower(Lowering& at) {
    PELNET_TRY_VALUE(shuffle, Shuffle::read(at, at.inputs[0].channels(), at.channels));
    const Axis down = Axis::window(shuffle.factor, shuffle.factor);
    return gather(at.builder, at.inputs[0], at.channels, {{down, down}},
                  [&](int c, int, int) { return shuffle.fine_sample(c); });
  }
};

}  // namespace pelnet::detail::operators
