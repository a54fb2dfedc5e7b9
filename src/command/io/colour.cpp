#include "command/io/colour.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace pelnet::io {
namespace {

using Triple = std::array<double, 3>;

/// The matrix and range of one frame. Kr, Kg and Kb are the colours' weights in luma.
struct Conversion {
  explicit Conversion(const Frame& frame) : white(frame.white()) {
    if (frame.tags.matrix == Matrix::bt709) {
      kr = 0.2126;
      kb = 0.0722;
    } else if (frame.tags.matrix == Matrix::bt2020) {
      kr = 0.2627;
      kb = 0.0593;
    }
    kg = 1 - kr - kb;
    // At 8 bits, limited range is 16 to 235 for luma, and 16 to 240 for chroma.
    const double unit = 1 << (frame.format.bit_depth - 8);
    const double peak = frame.format.peak();
    const bool full = frame.tags.range == Range::full;
    black = full ? 0 : 16 * unit;
    neutral = 128 * unit;
    luma_gain = (full ? peak : 219 * unit) / white;
    chroma_gain = (full ? peak : 224 * unit) / white;
  }

  Triple ycbcr(double r, double g, double b) const {
    const double y = kr * r + kg * g + kb * b;
    return {black + y * luma_gain, neutral + (b - y) * chroma_gain / (2 * (1 - kb)),
            neutral + (r - y) * chroma_gain / (2 * (1 - kr))};
  }

  /// `black` and `neutral` must already be subtracted from `ycbcr`.
  Triple rgb(const Triple& ycbcr) const {
    const double y = ycbcr[0] / luma_gain;
    const double r = y + ycbcr[2] / chroma_gain * 2 * (1 - kr);
    const double b = y + ycbcr[1] / chroma_gain * 2 * (1 - kb);
    return {r, (y - kr * r - kb * b) / kg, b};
  }

  int white;
  double kr = 0.299;  // BT.601's, unless the tags state another matrix
  double kb = 0.114;
  double kg;
  double black;    ///< the luma of black
  double neutral;  ///< the chroma of grey
  double luma_gain;
  double chroma_gain;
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

/// Returns a luma coordinate in units of chroma samples. Chroma is either centred among its luma
/// samples, or sited with the first of them.
double chroma_position(int luma, int shift, bool centred) {
  return centred ? std::max((luma + 0.5) / (1 << shift) - 0.5, 0.0) : 1.0 * luma / (1 << shift);
}

/// Returns Y, Cb and Cr at a luma position. Chroma is interpolated bilinearly.
Triple sample_at(const Frame& frame, int x, int y) {
  Triple value{static_cast<double>(frame.planes[0].view().at(x, y)), 0, 0};
  const Samples& cb = frame.planes[1];
  const Siting siting =
      frame.format.layout == Layout::yuv420 ? frame.tags.siting : Siting::top_left;
  const double u = chroma_position(x, frame.format.shift_x(1), siting == Siting::centre);
  const double v = chroma_position(y, frame.format.shift_y(1), siting != Siting::top_left);
  const int x0 = static_cast<int>(u);
  const int x1 = std::min(x0 + 1, cb.width - 1);
  const int y0 = static_cast<int>(v);
  const int y1 = std::min(y0 + 1, cb.height - 1);
  for (std::size_t p = 1; p < 3; ++p) {
    const auto plane = frame.planes[p].view();
    const double top = plane.at(x0, y0) + (u - x0) * (plane.at(x1, y0) - plane.at(x0, y0));
    const double bottom = plane.at(x0, y1) + (u - x0) * (plane.at(x1, y1) - plane.at(x0, y1));
    value[p] = top + (v - y0) * (bottom - top);
  }
  return value;
}

struct ChromaSum {
  double count = 0;
  double cb = 0;
  double cr = 0;
};

/// Makes a frame of the size of `like`, with centred chroma. `at(x, y)` gives unrounded Y, Cb and
/// Cr.
template <class At>
Frame subsampled(const Frame& like, Layout layout, const Mask& mask, const At& at) {
  Frame result = blank_like(like, layout);
  result.tags.siting = Siting::centre;
  const auto out = result.picture();
  const int peak = like.format.peak();
  const int step = 1 << result.format.shift_x(1);
  for (int top = 0; top < out.height(); top += step) {
    for (int left = 0; left < out.width(); left += step) {
      ChromaSum active;
      ChromaSum inactive;
      for (int y = top; y < std::min(top + step, out.height()); ++y) {
        for (int x = left; x < std::min(left + step, out.width()); ++x) {
          const Triple value = at(x, y);
          out.planes[0].at(x, y) = to_sample(value[0], peak);
          ChromaSum& sum = mask.empty() || mask.at(x, y) != 0 ? active : inactive;
          sum.count += 1;
          sum.cb += value[1];
          sum.cr += value[2];
        }
      }
      const ChromaSum& sum = active.count > 0 ? active : inactive;
      out.planes[1].at(left / step, top / step) = to_sample(sum.cb / sum.count, peak);
      out.planes[2].at(left / step, top / step) = to_sample(sum.cr / sum.count, peak);
    }
  }
  return result;
}

}  // namespace

Frame to_ycbcr(const Frame& frame, Layout layout, const Mask& mask) {
  if (frame.format.layout != Layout::rgb) return frame;
  const Conversion conversion(frame);
  const auto in = frame.picture();
  return subsampled(frame, layout, mask, [&](int x, int y) {
    return conversion.ycbcr(in.planes[0].at(x, y), in.planes[1].at(x, y), in.planes[2].at(x, y));
  });
}

Frame to_centred_420(const Frame& frame) {
  const Layout layout = frame.format.layout;
  if (layout == Layout::rgb) return to_ycbcr(frame);
  if (layout == Layout::grey || (layout == Layout::yuv420 && frame.tags.siting == Siting::centre))
    return frame;
  return subsampled(frame, Layout::yuv420, {},
                    [&](int x, int y) { return sample_at(frame, x, y); });
}

Frame to_rgb(const Frame& frame) {
  if (frame.format.layout == Layout::rgb || frame.format.layout == Layout::grey) return frame;
  const Conversion conversion(frame);
  Frame result = blank_like(frame, Layout::rgb);
  for (int y = 0; y < frame.format.height; ++y) {
    for (int x = 0; x < frame.format.width; ++x) {
      const Triple in = sample_at(frame, x, y);
      const Triple rgb = conversion.rgb(
          {in[0] - conversion.black, in[1] - conversion.neutral, in[2] - conversion.neutral});
      for (std::size_t p = 0; p < 3; ++p) {
        result.planes[p].view().at(x, y) = to_sample(rgb[p], conversion.white);
      }
    }
  }
  return result;
}

Frame carry_change(const Frame& rgb, const Frame& before, const Frame& after) {
  const Conversion conversion(rgb);
  Frame result = rgb;
  for (int y = 0; y < rgb.format.height; ++y) {
    for (int x = 0; x < rgb.format.width; ++x) {
      const Triple from = sample_at(before, x, y);
      const Triple to = sample_at(after, x, y);
      const Triple change = conversion.rgb({to[0] - from[0], to[1] - from[1], to[2] - from[2]});
      for (std::size_t p = 0; p < 3; ++p) {
        std::uint16_t& sample = result.planes[p].view().at(x, y);
        sample = to_sample(sample + change[p], conversion.white);
      }
    }
  }
  return result;
}

bool has_equal_channels(const Frame& frame) {
  return frame.format.layout == Layout::rgb && frame.planes[0].data == frame.planes[1].data &&
         frame.planes[0].data == frame.planes[2].data;
}

void rgb_to_grey(Frame& frame) {
  frame.format.layout = Layout::grey;
  frame.planes[1] = {};
  frame.planes[2] = {};
  frame.tags.was_rgb = true;
}

void grey_to_rgb(Frame& frame) {
  frame.format.layout = Layout::rgb;
  frame.planes[1] = frame.planes[0];
  frame.planes[2] = frame.planes[0];
}

}  // namespace pelnet::io
