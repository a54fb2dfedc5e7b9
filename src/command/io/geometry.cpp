#include "command/io/geometry.hpp"

#include <algorithm>
#include <cmath>

#include "command/io/codecs.hpp"
#include "command/io/colour.hpp"
#include "command/io/failure.hpp"

namespace pelnet::io {
namespace {

/// Scales each row to `length` samples with a triangle filter, and returns the rows as columns. So
/// two calls scale a plane.
Samples scale_rows_and_transpose(const Samples& from, int length) {
  const double ratio = static_cast<double>(from.width) / length;
  const double reach = std::max(ratio, 1.0);  // A wider filter keeps a reduction from aliasing.
  Samples to(from.height, length);
  for (int x = 0; x < length; ++x) {
    const double centre = (x + 0.5) * ratio - 0.5;
    const int first = std::max(static_cast<int>(std::ceil(centre - reach)), 0);
    const int last = std::min(static_cast<int>(std::floor(centre + reach)), from.width - 1);
    for (int y = 0; y < from.height; ++y) {
      double sum = 0;
      double weights = 0;
      for (int tap = first; tap <= last; ++tap) {
        const double weight = reach - std::abs(tap - centre);
        sum += weight * from.view().at(tap, y);
        weights += weight;
      }
      to.view().at(y, x) = static_cast<std::uint16_t>(std::lround(sum / weights));
    }
  }
  return to;
}

Samples scale_plane(const Samples& from, int width, int height) {
  if (from.width == width && from.height == height) return from;
  return scale_rows_and_transpose(scale_rows_and_transpose(from, width), height);
}

/// Returns the frame in RGB if `layout` is that, and else in YCbCr or grey.
Frame to_colour_space_of(const Frame& frame, Layout layout) {
  if (layout != Layout::rgb) return to_ycbcr(frame, Layout::yuv444);
  Frame rgb = to_rgb(frame);
  if (rgb.format.layout == Layout::grey) grey_to_rgb(rgb);
  return rgb;
}

/// Video levels are shifted to another bit depth, and fractions of white are scaled.
void change_bit_depth(Samples& plane, int from, int to, bool fraction_of_white) {
  if (from == to) return;
  const int peak = (1 << to) - 1;
  for (std::uint16_t& sample : plane.data) {
    const long shifted = std::min<long>(std::lround(std::ldexp(sample, to - from)), peak);
    sample = fraction_of_white ? rescale(sample, (1 << from) - 1, peak)
                               : static_cast<std::uint16_t>(shifted);
  }
}

Frame convert(const Frame& frame, const Format& format) {
  const Frame source = to_colour_space_of(frame, format.layout);
  const int from_bits = source.format.bit_depth;
  Frame result(format);
  result.tags = source.tags;
  for (int p = 0; p < format.plane_count(); ++p) {
    const int width = format.plane_width(p);
    const int height = format.plane_height(p);
    const auto neutral = static_cast<std::uint16_t>(1 << (from_bits - 1));
    result.planes[p] = source.planes[p].empty() ? Samples(width, height, neutral)
                                                : scale_plane(source.planes[p], width, height);
    change_bit_depth(result.planes[p], from_bits, format.bit_depth, format.layout == Layout::rgb);
  }
  if (source.alpha.empty()) return result;
  result.alpha = scale_plane(source.alpha, format.width, format.height);
  change_bit_depth(result.alpha, from_bits, format.bit_depth, /*fraction_of_white=*/true);
  return result;
}

}  // namespace

void turn_upright(Frame& frame) {
  const int orientation = std::exchange(frame.tags.orientation, upright_orientation);
  const Format format = frame.format;
  if (is_transposed(orientation)) {
    if (format.plane_count() == 3 && format.shift_x(1) != format.shift_y(1))
      frame = convert(frame, {format.width, format.height, Layout::yuv444, format.bit_depth});
    const std::string aspect = find_tag(frame.tags.stream, "A").value_or("");
    if (const std::size_t colon = aspect.find(':'); colon != std::string::npos)
      set_tag(frame.tags.stream, "A", aspect.substr(colon + 1) + ":" + aspect.substr(0, colon));
  }
  const std::string fields = find_tag(frame.tags.stream, "I").value_or("p");
  if (is_upside_down(orientation) && format.height % 2 == 0 && (fields == "t" || fields == "b"))
    set_tag(frame.tags.stream, "I", fields == "t" ? "b" : "t");
  make_upright(frame, orientation);
}

Frame fit_to_first(const Frame& frame, const Format& first, const std::string& file) {
  warn(file, "the frames change to " + frame.format.text() + ", and are scaled to the first's " +
                 "size and format, " + first.text());
  return convert(frame, first);
}

}  // namespace pelnet::io
