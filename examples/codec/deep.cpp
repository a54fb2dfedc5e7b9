#include "codec/deep.hpp"

namespace pelnet::codec {
namespace {

constexpr int shallow = LearnedTools::max_bit_depth;

/// Replaces each sample of `frame` by `change(it, the one at its place in other)`.
template <class Change>
void combine(Frame& frame, const Frame& other, const Change& change) {
  for (int p = 0; p < frame.planes(); ++p) {
    const View to = frame.plane(p);
    const ConstView with = other.plane(p);
    for (int y = 0; y < to.height; ++y) {
      for (int x = 0; x < to.width; ++x)
        to.at(x, y) = static_cast<Sample>(change(to.at(x, y), with.at(x, y)));
    }
  }
}

Picture<Sample> at_depth(Frame& frame, int bit_depth) {
  Picture<Sample> picture = frame.picture();
  picture.bit_depth = bit_depth;
  return picture;
}

}  // namespace

// Sensor depth spans far more quantiser steps than anything the filter has seen. Folding it like a
// carpenter's rule keeps every local shape at the scale of its QP, and the change is unfolded.
Status filter_frame(Slice& slice, int index, const std::vector<Rect>& areas, Frame& out) {
  const Frame& in = slice.picture.frame;
  const auto run = [&](const PictureView& from, int qp) {
    for (const Rect& area : areas) {
      PELNET_TRY(slice.tools.filter(index, from, at_depth(out, from.bit_depth), area, qp));
    }
    return Status();
  };
  const int bit_depth = slice.header.bit_depth;
  if (bit_depth <= shallow) return run(in.picture(), slice.tool_qp());

  // The bits dropped bring the QP down to the middle of what the filter was trained on.
  constexpr int middle_qp = 32;
  const int scale = slice.header.chroma
                        ? bit_depth - 8
                        : std::clamp((slice.qp - middle_qp) / octave, 0, bit_depth - 8);
  const int depth = std::min(8 + scale, shallow), dropped = 8 + scale - depth,
            mask = (1 << depth) - 1;
  const auto flipped = [&](int v) { return (v >> (8 + scale) & 1) != 0; };
  const auto fold = [&](int v) { return (flipped(v) ? ~(v >> dropped) : v >> dropped) & mask; };
  Frame folded = in;
  combine(folded, in, [&](int v, int) { return fold(v); });
  PELNET_TRY(run(at_depth(folded, depth), slice.qp - octave * scale));
  combine(out, in, [&](int filtered, int v) {
    const int change = (filtered - fold(v)) * (1 << dropped);
    return std::clamp(flipped(v) ? v - change : v + change, 0, (1 << bit_depth) - 1);
  });
  return {};
}

// Only as many low bits go as the largest sample demands.
Status interpolate_frame(LearnedTools& tools, const Frame& from, const Frame& towards,
                         Frame& middle) {
  if (from.picture().bit_depth <= shallow)
    return tools.interpolate(from.picture(), towards.picture(), middle.picture());
  Frame inputs[2] = {from, towards};
  int all_bits = 255;
  combine(inputs[0], towards, [&](int a, int b) {
    all_bits |= a | b;
    return a;
  });
  const int depth = std::min(log2_of(all_bits) + 1, shallow),
            dropped = log2_of(all_bits) + 1 - depth;
  for (Frame& input : inputs) combine(input, input, [&](int v, int) { return v >> dropped; });
  PELNET_TRY(tools.interpolate(at_depth(inputs[0], depth), at_depth(inputs[1], depth),
                               at_depth(middle, depth)));
  combine(middle, from,
          [&](int v, int before) { return v << dropped | (before & ((1 << dropped) - 1)); });
  return {};
}

}  // namespace pelnet::codec
