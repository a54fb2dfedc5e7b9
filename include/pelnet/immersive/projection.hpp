// Resampling between projections of the sphere, and SSP's mask and baseline padding.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "pelnet/core/context.hpp"
#include "pelnet/core/overlap.hpp"
#include "pelnet/immersive/sphere.hpp"
#include "pelnet/immersive/sphere_sampler.hpp"

namespace pelnet {
namespace detail {

/// Planes of full size get a Lanczos filter of 3 lobes, and subsampled ones a filter of 2.
inline constexpr int full_size_lobes = 3;
inline constexpr int subsampled_lobes = 2;

/// Returns how far a plane's samples are sited to the left of centred, in its own samples. Every
/// standard puts the chroma of 4:2:2 and 4:1:1 on the first of its luma samples.
template <class T>
double left_siting(const Picture<T>& picture, int p) {
  const Plane<T>& plane = picture.planes[p];
  return plane.height == picture.height() ? 0.5 - 0.5 * plane.width / picture.width() : 0;
}

template <int lobes, class T>
Status project_plane(const Picture<const T>& in, Projection from, const Picture<T>& out,
                     Projection to, int p, const Context& context) {
  PELNET_TRY_VALUE(input_map, SphereMap::create(from, in, p));
  PELNET_TRY_VALUE(output_map, SphereMap::create(to, out, p));
  const Plane<T>& output = out.planes[p];
  const double input_siting = left_siting(in, p);
  const double output_siting = left_siting(out, p);
  const SphereSampler<T, lobes> sampler(in.planes[p], input_map);
  const auto peak = static_cast<float>((1 << in.bit_depth) - 1);
  const float mid_grey = (peak + 1) / 2;
  // A subsampled sample is active if any of its luma samples is. So those whose centres lie up to
  // this many luma samples outside a disc are computed too.
  const double disc_margin = lobes == subsampled_lobes ? 1.6 : 0;
  parallel_for(context, output.height, [&](int y, int /*worker*/) {
    const SphereMap::Part part = output_map.part_of_row(y);
    const double margin = part == SphereMap::equator ? 0 : disc_margin;
    for (int x = 0; x < output.width; ++x) {
      const Point centre = centre_of_sample(x, y);
      float value = mid_grey;
      if (!output_map.is_ssp() || output_map.distance_outside(part, centre) <= margin) {
        const Point site{centre.x - output_siting, centre.y};
        value = sampler.at(output_map.direction(part, site), input_siting);
      }
      output.at(x, y) = static_cast<T>(std::clamp(value + 0.5F, 0.0F, peak));
    }
  });
  return {};
}

/// Returns whether `part` holds any of the luma samples in `area`.
inline bool holds_any(const SphereMap& luma, SphereMap::Part part, const Rect& area) {
  for (int y = area.y; y < area.y + area.height; ++y) {
    for (int x = area.x; x < area.x + area.width; ++x) {
      if (luma.holds(part, x, y)) return true;
    }
  }
  return false;
}

/// Returns the active sample at the edge of `part` that lies nearest to a point outside it.
inline SampleIndex sample_on_rim(const SphereMap& map, SphereMap::Part part, const Point& point) {
  if (part == SphereMap::equator) return map.nearest_sample(part, point);
  const double latitude = part == SphereMap::north ? ssp_rim_latitude : -ssp_rim_latitude;
  const Direction on_rim{map.direction(part, point).longitude, latitude};
  return map.nearest_sample(part, map.point(part, on_rim));
}

/// Fills the inactive samples of plane `p` of an SSP picture. It reads only active ones.
template <class T>
Status fade_plane(const Picture<T>& picture, int p, const SphereMap& luma) {
  constexpr double fade_length = 8;  // This counts luma samples.
  PELNET_TRY_VALUE(map, SphereMap::create(Projection::ssp, picture, p));
  const Plane<T>& plane = picture.planes[p];
  const double grey = 1 << (picture.bit_depth - 1);
  const int step_x = picture.width() / plane.width;
  const int step_y = picture.height() / plane.height;
  const int rows_above_equator = 2 * (picture.width() + ssp_guard_rows) / step_y;
  for (int y = 0; y < rows_above_equator; ++y) {
    const SphereMap::Part part = map.part_of_row(y);
    for (int x = 0; x < plane.width; ++x) {
      if (holds_any(luma, part, {x * step_x, y * step_y, step_x, step_y})) continue;
      const Point centre = centre_of_sample(x, y);
      const double rim_share = 1 - map.distance_outside(part, centre) / fade_length;
      plane.at(x, y) = static_cast<T>(grey);
      if (rim_share <= 0) continue;
      const SampleIndex rim = sample_on_rim(map, part, centre);
      plane.at(x, y) =
          static_cast<T>(std::lround(grey + rim_share * (plane.at(rim.x, rim.y) - grey)));
    }
  }
  return {};
}

}  // namespace detail

/// Resamples `input` to the size and projection of `output`, with Lanczos filters of 6 taps for
/// full-size planes and 4 for subsampled ones. Inactive samples are never read, and are written as
/// mid-grey. The pictures must not overlap.
template <class T>
Status project(const Picture<const detail::Same<T>>& input, Projection from,
               const Picture<T>& output, Projection to, const Context& context = {}) {
  PELNET_TRY(detail::check_picture(input, "the input"));
  PELNET_TRY(detail::check_picture(output, "the output"));
  if (input.bit_depth != output.bit_depth || input.plane_count() != output.plane_count()) {
    return Status(Error::invalid_argument, "the output differs from the input in format");
  }
  PELNET_TRY(detail::check_apart("projection", output, input, "the input"));
  for (int p = 0; p < input.plane_count(); ++p) {
    const Plane<T>& plane = output.planes[p];
    const bool full_size = plane.width == output.width() && plane.height == output.height();
    const auto resample = full_size ? detail::project_plane<detail::full_size_lobes, T>
                                    : detail::project_plane<detail::subsampled_lobes, T>;
    PELNET_TRY(resample(input, from, output, to, p, context));
  }
  return {};
}

/// Resamples a depth map, by taking the nearest sample. A filter would blend holes with depth, and
/// objects with their background. Inactive samples are never read, and are written as 0, a hole.
template <class T>
Status project_depth(const Plane<const detail::Same<T>>& input, Projection from,
                     const Plane<T>& output, Projection to, const Context& context = {}) {
  using namespace detail;
  PELNET_TRY(check_plane(input, "the input"));
  PELNET_TRY(check_plane(output, "the output"));
  if (overlaps(output, input)) return in_place("projection", "the input");
  const Size input_size{input.width, input.height};
  const Size output_size{output.width, output.height};
  PELNET_TRY_VALUE(input_map, SphereMap::create(from, input_size, input_size));
  PELNET_TRY_VALUE(output_map, SphereMap::create(to, output_size, output_size));
  parallel_for(context, output.height, [&](int y, int /*worker*/) {
    const SphereMap::Part part = output_map.part_of_row(y);
    for (int x = 0; x < output.width; ++x) {
      output.at(x, y) = 0;
      if (!output_map.holds(part, x, y)) continue;
      const Direction direction = output_map.direction(part, centre_of_sample(x, y));
      const SphereMap::Part source = input_map.part_of(direction);
      const SampleIndex nearest =
          input_map.nearest_sample(source, input_map.point(source, direction));
      output.at(x, y) = input.at(nearest.x, nearest.y);
    }
  });
  return {};
}

/// Writes 255 for the active samples of an SSP picture of the same size, and 0 for the rest.
inline Status ssp_mask(const Plane<std::uint8_t>& mask) {
  PELNET_TRY(detail::check_plane(mask, "the mask"));
  const Size size{mask.width, mask.height};
  PELNET_TRY_VALUE(map, detail::SphereMap::create(Projection::ssp, size, size));
  for (int y = 0; y < mask.height; ++y) {
    for (int x = 0; x < mask.width; ++x)
      mask.at(x, y) = map.holds(map.part_of_row(y), x, y) ? 255 : 0;
  }
  return {};
}

/// Applies 360Lib's padding in place. The rim of each disc and the first row of the equator fade to
/// grey over 8 luma samples.
template <class T>
Status ssp_fade(const Picture<T>& picture) {
  PELNET_TRY(detail::check_picture(picture, "the picture"));
  PELNET_TRY_VALUE(luma, detail::SphereMap::create(Projection::ssp, picture, /*plane=*/0));
  for (int p = 0; p < picture.plane_count(); ++p) PELNET_TRY(detail::fade_plane(picture, p, luma));
  return {};
}

}  // namespace pelnet
