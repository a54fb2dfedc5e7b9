#include "command/io/floats.hpp"

#include <algorithm>
#include <cmath>

#include "command/io/failure.hpp"

namespace pelnet::io {
namespace {

float usable(float value) { return std::isfinite(value) && value > 0 ? value : 0.0F; }

/// In a grey map, values that are not finite are the usual marks of holes, and 0 is one too.
void report_unusable(const std::vector<float>& values, Layout layout, const std::string& file) {
  const auto any = [&](auto holds) { return std::any_of(values.begin(), values.end(), holds); };
  if (any([](float value) { return std::isfinite(value) && value < 0; })) {
    const std::string advice = "samples have no sign, so negate the values or add an offset first";
    if (!any([](float value) { return usable(value) > 0; }))
      throw Failure(file, "has only negative values, which would all be lost; " + advice);
    warn(file, "its negative values are lost, and read as 0; " + advice);
  }
  if (layout != Layout::grey && any([](float value) { return !std::isfinite(value); }))
    warn(file, "its infinite and NaN values are lost, and read as 0");
}

}  // namespace

Frame from_floats(const std::vector<float>& values, Format shape, double scale,
                  const std::string& file) {
  report_unusable(values, shape.layout, file);
  float largest = 0;
  for (const float value : values) largest = std::max(largest, usable(value));
  const bool scale_given = scale != 0;
  const bool taken_as_samples = !scale_given && largest > 1;
  if (!scale_given) scale = taken_as_samples ? 1 : UINT16_MAX;
  if (largest * scale >= UINT16_MAX + 0.5)
    throw Failure(file, "has float samples above 65535; give a smaller --float-scale");

  shape.bit_depth = taken_as_samples && largest <= UINT8_MAX ? 8 : 16;
  Frame frame(shape);
  frame.tags.maxval = shape.peak();
  frame.tags.float_scale = scale;
  const auto channels = static_cast<std::size_t>(shape.plane_count());
  bool all_whole = true;
  bool makes_holes = false;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const float value = usable(values[i]);
    const auto sample = static_cast<std::uint16_t>(std::lround(value * scale));
    all_whole = all_whole && static_cast<float>(sample) == value;
    makes_holes = makes_holes || (sample == 0 && value > 0);
    frame.planes[i % channels].data[i / channels] = sample;
  }
  if (taken_as_samples && !all_whole) {
    warn(file,
         "its values were rounded to whole numbers; --float-scale 1000 would keep metres as "
         "millimetres");
  }
  if (scale_given && makes_holes && shape.layout == Layout::grey)
    warn(file,
         "its smallest values round to 0, which is a hole; a larger --float-scale keeps them");
  return frame;
}

}  // namespace pelnet::io
