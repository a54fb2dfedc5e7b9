#include "codec/high_bit_depth.hpp"

#include "codec/coder.hpp"
#include "codec/holes.hpp"

namespace pelnet::codec {
namespace {

Frame without_low_bits(Frame frame, int count) {
  for (int p = 0; p < frame.planes(); ++p) {
    const View plane = frame.plane(p);
    for (int y = 0; y < plane.height; ++y) {
      Sample* const row = plane.row(y);
      for (int x = 0; x < plane.width; ++x) row[x] = static_cast<Sample>(row[x] >> count);
    }
  }
  return frame;
}

/// Shifts each sample of `frame` left by `count` bits, and takes the new low bits from `original`.
void restore_low_bits(Frame& frame, const Frame& original, int count) {
  for (int p = 0; p < frame.planes(); ++p) {
    const View plane = frame.plane(p);
    for (int y = 0; y < plane.height; ++y) {
      Sample* const row = plane.row(y);
      const Sample* const original_row = original.plane(p).row(y);
      for (int x = 0; x < plane.width; ++x) {
        row[x] = static_cast<Sample>((row[x] << count) | low_bits(original_row[x], count));
      }
    }
  }
}

/// Returns how many bits the largest sample takes, but at least 8.
int used_bit_depth(const Frame& frame) {
  int all_bits = peak_of(8);
  for (int p = 0; p < frame.planes(); ++p) {
    const ConstView plane = frame.plane(p);
    for (int y = 0; y < plane.height; ++y) {
      for (int x = 0; x < plane.width; ++x) all_bits |= plane.at(x, y);
    }
  }
  return log2_of(all_bits) + 1;
}

Picture<Sample> with_bit_depth(Frame& frame, int bit_depth) {
  Picture<Sample> picture = frame.picture();
  picture.bit_depth = bit_depth;
  return picture;
}

/// Uses the filter's form for depth maps, which takes any bit depth. A filter that was trained on
/// depth is shown the kept holes. Their filling stays in `out`, for later pictures to predict from.
Status filter_depth_map(Slice& slice, int filter_index, const std::vector<Rect>& areas,
                        Frame& out) {
  const Frame& filled = slice.picture.frame;
  const bool shows_holes = slice.header.keep_holes && slice.tools.knows_depth(filter_index);
  Frame with_holes;
  if (shows_holes) {
    with_holes = filled;
    restore_holes(slice.picture.holes, slice.header, with_holes);
  }
  const Frame& in = shows_holes ? with_holes : filled;
  for (const Rect& area : areas) {
    PELNET_TRY(slice.tools.filter_depth(filter_index, in.plane(0), out.plane(0), area,
                                        slice.header.bit_depth, slice.qp, shows_holes));
    if (shows_holes) {
      copy_under_holes(slice, area, filled.plane(0).crop(area), out.plane(0).crop(area));
    }
  }
  return {};
}

Status filter_areas(Slice& slice, int filter_index, const PictureView& in,
                    const std::vector<Rect>& areas, Frame& out) {
  for (const Rect& area : areas) {
    PELNET_TRY(slice.tools.filter(filter_index, in, with_bit_depth(out, in.bit_depth), area,
                                  slice.tool_qp()));
  }
  return {};
}

}  // namespace

Status filter_frame(Slice& slice, int filter_index, const std::vector<Rect>& areas, Frame& out) {
  const int excess_bits = std::max(slice.header.bit_depth - LearnedTools::max_bit_depth, 0);
  if (!slice.header.chroma && (excess_bits > 0 || slice.tools.knows_depth(filter_index))) {
    return filter_depth_map(slice, filter_index, areas, out);
  }
  const Frame& in = slice.picture.frame;
  if (excess_bits == 0) return filter_areas(slice, filter_index, in.picture(), areas, out);

  // Colour goes through the filter without its lowest bits, and then gets them back.
  Frame reduced = without_low_bits(in, excess_bits);
  PELNET_TRY(filter_areas(slice, filter_index, with_bit_depth(reduced, LearnedTools::max_bit_depth),
                          areas, out));
  restore_low_bits(out, in, excess_bits);
  return {};
}

Status interpolate_frame(LearnedTools& tools, const Frame& from, const Frame& towards,
                         Frame& middle) {
  if (from.bit_depth() <= LearnedTools::max_bit_depth) {
    return tools.interpolate(from.picture(), towards.picture(), middle.picture());
  }
  // Only as many low bits are dropped as the largest sample demands.
  const int used_bits = std::max(used_bit_depth(from), used_bit_depth(towards));
  const int bit_depth = std::min(used_bits, LearnedTools::max_bit_depth);
  const int excess_bits = used_bits - bit_depth;
  Frame reduced_from = without_low_bits(from, excess_bits);
  Frame reduced_towards = without_low_bits(towards, excess_bits);
  PELNET_TRY(tools.interpolate(with_bit_depth(reduced_from, bit_depth),
                               with_bit_depth(reduced_towards, bit_depth),
                               with_bit_depth(middle, bit_depth)));
  restore_low_bits(middle, from, excess_bits);
  return {};
}

}  // namespace pelnet::codec
