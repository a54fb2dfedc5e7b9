#include "io/colour.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "io/codecs.hpp"

namespace pelnet::io {
namespace {

using Triple = std::array<double, 3>;

constexpr double kr = 0.299, kb = 0.114, kg = 1 - kr - kb;

struct Range {
  explicit Range(const Frame& frame) : white(white_of(frame)) {
    const double unit = 1 << (frame.format.bit_depth - 8), peak = frame.format.peak();
    const bool full = frame.tags.full_range();
    black = full ? 0 : 16 * unit;
    neutral = 128 * unit;
    luma_gain = (full ? peak : 219 * unit) / white;
    chroma_gain = (full ? peak : 224 * unit) / white;
  }

  /// From YCbCr without its offsets.
  Triple rgb(const Triple& ycbcr) const {
    const double y = ycbcr[0] / luma_gain;
    const double r = y + ycbcr[2] / chroma_gain * 2 * (1 - kr);
    const double b = y + ycbcr[1] / chroma_gain * 2 * (1 - kb);
    return {r, (y - kr * r - kb * b) / kg, b};
  }

  int white;
  double black, neutral, luma_gain, chroma_gain;
};

std::uint16_t to_sample(double value, int peak) {
  return static_cast<std::uint16_t>(std::clamp(value + 0.5, 0.0, static_cast<double>(peak)));
}

Frame blank_like(const Frame& frame, Layout layout) {
  Frame result({frame.format.width, frame.format.height, layout, frame.format.bit_depth});
  result.alpha = frame.alpha;
  result.tags = frame.tags;
  return result;
}

/// The three components at a luma position, with chroma sited in the centre.
Triple sample_at(const Frame& frame, int x, int y) {
  Triple value{static_cast<double>(frame.planes[0].view().at(x, y)), 0, 0};
  const Samples& cb = frame.planes[1];
  const double u = std::max((x + 0.5) / (1 << frame.format.shift_x(1)) - 0.5, 0.0);
  const double v = std::max((y + 0.5) / (1 << frame.format.shift_y(1)) - 0.5, 0.0);
  const int x0 = static_cast<int>(u), x1 = std::min(x0 + 1, cb.width - 1);
  const int y0 = static_cast<int>(v), y1 = std::min(y0 + 1, cb.height - 1);
  for (std::size_t p = 1; p < 3; ++p) {
    const auto plane = frame.planes[p].view();
    const double top = plane.at(x0, y0) + (u - x0) * (plane.at(x1, y0) - plane.at(x0, y0));
    const double bottom = plane.at(x0, y1) + (u - x0) * (plane.at(x1, y1) - plane.at(x0, y1));
    value[p] = top + (v - y0) * (bottom - top);
  }
  return value;
}

}  // namespace

Frame to_ycbcr(const Frame& frame, Layout layout) {
  if (frame.format.layout != Layout::rgb || layout == Layout::rgb) return frame;
  const Range range(frame);
  Frame result = blank_like(frame, layout);
  const auto in = frame.picture();
  const auto out = result.picture();
  const int peak = frame.format.peak();
  const int step_x = 1 << result.format.shift_x(1), step_y = 1 << result.format.shift_y(1);
  for (int top = 0, row = 0; top < in.height(); top += step_y, ++row) {
    for (int left = 0, column = 0; left < in.width(); left += step_x, ++column) {
      double cb = 0, cr = 0, count = 0;
      for (int y = top; y < std::min(top + step_y, in.height()); ++y) {
        for (int x = left; x < std::min(left + step_x, in.width()); ++x) {
          const double r = in.planes[0].at(x, y), b = in.planes[2].at(x, y);
          const double luma = kr * r + kg * in.planes[1].at(x, y) + kb * b;
          out.planes[0].at(x, y) = to_sample(range.black + luma * range.luma_gain, peak);
          cb += b - luma;
          cr += r - luma;
          ++count;
        }
      }
      if (layout == Layout::grey) continue;
      const double gain = range.chroma_gain / (2 * count);
      out.planes[1].at(column, row) = to_sample(range.neutral + cb * gain / (1 - kb), peak);
      out.planes[2].at(column, row) = to_sample(range.neutral + cr * gain / (1 - kr), peak);
    }
  }
  return result;
}

Frame to_rgb(const Frame& frame) {
  if (frame.format.layout == Layout::rgb || frame.format.layout == Layout::grey) return frame;
  const Range range(frame);
  Frame result = blank_like(frame, Layout::rgb);
  for (int y = 0; y < frame.format.height; ++y) {
    for (int x = 0; x < frame.format.width; ++x) {
      const Triple in = sample_at(frame, x, y);
      const Triple rgb =
          range.rgb({in[0] - range.black, in[1] - range.neutral, in[2] - range.neutral});
      for (std::size_t p = 0; p < 3; ++p) {
        result.planes[p].view().at(x, y) = to_sample(rgb[p], range.white);
      }
    }
  }
  return result;
}

Frame carry_change(const Frame& rgb, const Frame& before, const Frame& after) {
  const Range range(rgb);
  Frame result = rgb;
  for (int y = 0; y < rgb.format.height; ++y) {
    for (int x = 0; x < rgb.format.width; ++x) {
      const Triple from = sample_at(before, x, y), to = sample_at(after, x, y);
      const Triple change = range.rgb({to[0] - from[0], to[1] - from[1], to[2] - from[2]});
      for (std::size_t p = 0; p < 3; ++p) {
        std::uint16_t& sample = result.planes[p].view().at(x, y);
        sample = to_sample(sample + change[p], range.white);
      }
    }
  }
  return result;
}

}  // namespace pelnet::io
