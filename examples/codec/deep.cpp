#include "codec/deep.hpp"

#include "codec/holes.hpp"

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

/// A filter that knows depth is shown the kept holes. Their filling stays, for later pictures.
Status filter_depth(Slice& slice, int index, const std::vector<Rect>& areas, Frame& out) {
  const Frame& filled = slice.picture.frame;
  const bool holes = slice.header.keep_holes && slice.tools.knows_depth(index);
  Frame punched;
  if (holes) punch_holes(slice.picture.holes, slice.header, punched = filled);
  for (const Rect& area : areas) {
    PELNET_TRY(slice.tools.filter_depth(index, (holes ? punched : filled).plane(0), out.plane(0),
                                        area, slice.header.bit_depth, slice.qp, holes));
    if (holes) copy_holes(slice, area, filled.plane(0).crop(area), out.plane(0).crop(area));
  }
  return {};
}

}  // namespace

Status filter_frame(Slice& slice, int index, const std::vector<Rect>& areas, Frame& out) {
  const int bit_depth = slice.header.bit_depth, dropped = std::max(bit_depth - shallow, 0);
  if (!slice.header.chroma && (dropped > 0 || slice.tools.knows_depth(index)))
    return filter_depth(slice, index, areas, out);
  const auto run = [&](const PictureView& from) {
    for (const Rect& area : areas)
      PELNET_TRY(
          slice.tools.filter(index, from, at_depth(out, from.bit_depth), area, slice.tool_qp()));
    return Status();
  };
  const Frame& in = slice.picture.frame;
  if (dropped == 0) return run(in.picture());

  // Deep colour goes through the filter without its lowest bits, and then gets them back.
  Frame high = in;
  combine(high, in, [&](int v, int) { return v >> dropped; });
  PELNET_TRY(run(at_depth(high, shallow)));
  combine(out, in,
          [&](int filtered, int v) { return filtered << dropped | (v & ((1 << dropped) - 1)); });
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
