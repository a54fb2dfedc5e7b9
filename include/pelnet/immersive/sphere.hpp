// Where the samples of a 360-degree picture lie on the sphere.
//
// An SSP picture is one column, as wide as a face:
//
//     face rows       the disc above 45 degrees north
//     16 rows         a guard band
//     face rows       the disc below 45 degrees south
//     16 rows         a guard band
//     4 * face rows   the equator, turned so that longitude runs down and north is on the right
//
// The guard bands and the corners around the discs are inactive.
#pragma once

#include <algorithm>
#include <cmath>

#include "pelnet/core/plane.hpp"

namespace pelnet {

enum class Projection {
  erp,  ///< The equirectangular projection.
  ssp,  ///< 360Lib's segmented sphere: two polar discs and four equator faces in one column.
};

/// Returns the height of an SSP picture. Its width is the side of a face, a multiple of 4.
constexpr int ssp_height(int face) { return 6 * face + 32; }

namespace detail {

inline constexpr double pi = 3.14159265358979323846;

/// A guard band has this many luma rows.
inline constexpr int ssp_guard_rows = 16;
static_assert(ssp_height(0) == 2 * ssp_guard_rows);
/// The discs meet the equator at this latitude, north and south.
inline constexpr double ssp_rim_latitude = pi / 4;

struct Direction {
  double longitude;  ///< This runs from -pi to pi across an ERP picture.
  double latitude;   ///< This is pi / 2 at the top of an ERP picture.
};

/// A point has continuous coordinates, in which the centre of sample (0, 0) is (0.5, 0.5).
struct Point {
  double x;
  double y;
};

struct SampleIndex {
  int x;
  int y;
};

inline Point centre_of_sample(int x, int y) { return {x + 0.5, y + 0.5}; }

/// This is the geometry of one plane, luma or chroma. Coordinates count that plane's samples. It
/// takes chroma to be sited in the centre of its luma samples.
class SphereMap {
 public:
  /// These are the parts of an SSP picture, from top to bottom. All of an ERP picture is `equator`.
  enum Part { north, south, equator };

  /// `luma` is the picture's size, and `plane` that of the plane to be mapped.
  static Result<SphereMap> create(Projection projection, Size luma, Size plane) {
    if (projection == Projection::ssp &&
        (luma.width % 4 != 0 || luma.width < 16 || luma.height != ssp_height(luma.width))) {
      return Status(Error::invalid_argument,
                    "an SSP picture is A x (6A+32), with A a multiple of 4 "
                    "from 16; this one is ",
                    luma.width, "x", luma.height);
    }
    SphereMap map;
    map.ssp_ = projection == Projection::ssp;
    map.width_ = plane.width;
    map.height_ = plane.height;
    map.face_ = luma.width;
    map.subsampling_x_ = static_cast<double>(luma.width) / plane.width;
    map.subsampling_y_ = static_cast<double>(luma.height) / plane.height;
    return map;
  }

  template <class T>
  static Result<SphereMap> create(Projection projection, const Picture<T>& picture, int plane) {
    if (plane < 0 || plane >= picture.plane_count())
      return Status(Error::invalid_argument, "the picture has no plane ", plane);
    return create(projection, Size{picture.width(), picture.height()},
                  Size{picture.planes[plane].width, picture.planes[plane].height});
  }

  bool is_ssp() const { return ssp_; }

  /// Returns the part that a row belongs to. A row of a guard band gets the nearer part.
  Part part_of_row(int y) const {
    constexpr double half_guard = ssp_guard_rows / 2.0;
    const double luma_y = (y + 0.5) * subsampling_y_;
    if (!ssp_ || luma_y > top_of(equator) - half_guard) return equator;
    return luma_y > top_of(south) - half_guard ? south : north;
  }

  Part part_of(const Direction& direction) const {
    if (!ssp_ || std::abs(direction.latitude) <= ssp_rim_latitude) return equator;
    return direction.latitude > 0 ? north : south;
  }

  /// Returns how far a point lies outside a part of an SSP picture, in luma samples. The result is
  /// 0 or less for a point inside.
  double distance_outside(Part part, const Point& point) const {
    if (part == equator) return top_of(equator) - point.y * subsampling_y_;
    return length_of(from_pole(part, point)) - face_ / 2;
  }

  /// Returns whether a sample exists and its centre lies in `part`.
  bool holds(Part part, int x, int y) const {
    if (x < 0 || y < 0 || x >= width_ || y >= height_) return false;
    return !ssp_ || distance_outside(part, centre_of_sample(x, y)) <= 0;
  }

  /// Returns the direction that a point shows. The point may lie a little outside the part, whose
  /// projection then continues over the sphere.
  Direction direction(Part part, const Point& point) const {
    if (!ssp_) return {2 * pi * point.x / width_ - pi, pi / 2 - pi * point.y / height_};
    if (part == equator) {
      // The equator is an equal-area projection, so x follows the sine of the latitude.
      const double sine = (2 * point.x / width_ - 1) * std::sqrt(0.5);
      const double luma_rows_down = point.y * subsampling_y_ - top_of(equator);
      return {pi / 2 * luma_rows_down / face_ - pi, std::asin(std::clamp(sine, -1.0, 1.0))};
    }
    // In a disc the distance from the centre follows the angle from the pole.
    const Point offset = from_pole(part, point);
    const double latitude = pi / 2 * (1 - length_of(offset) / face_);
    if (part == north) return {std::atan2(offset.x, offset.y), latitude};
    return {std::atan2(offset.y, offset.x) + pi / 2, -latitude};
  }

  /// Returns the point that shows a direction. This is the inverse of direction().
  Point point(Part part, const Direction& direction) const {
    const double turns = direction.longitude / (2 * pi) + 0.5;
    const double share_of_turn = turns - std::floor(turns);
    if (!ssp_) return {share_of_turn * width_, (0.5 - direction.latitude / pi) * height_};
    if (part == equator) {
      return {(1 + std::sin(direction.latitude) * std::sqrt(2.0)) * width_ / 2,
              (top_of(equator) + 4 * face_ * share_of_turn) / subsampling_y_};
    }
    const double radius = face_ * (1 - std::abs(direction.latitude) * 2 / pi);
    const double across = radius * std::sin(direction.longitude);
    const double down = (part == north ? radius : -radius) * std::cos(direction.longitude);
    return {(face_ / 2 + across) / subsampling_x_,
            (top_of(part) + face_ / 2 + down) / subsampling_y_};
  }

  /// Returns the sample of `part` at a point. If the rim of a disc cuts that sample off, it returns
  /// the first active one on the way to the pole.
  SampleIndex nearest_sample(Part part, const Point& point) const {
    const bool ssp_equator = ssp_ && part == equator;
    const int first_row = ssp_equator ? static_cast<int>(top_of(equator) / subsampling_y_) : 0;
    int x = std::clamp(static_cast<int>(std::floor(point.x)), 0, width_ - 1);
    int y = std::clamp(static_cast<int>(std::floor(point.y)), first_row, height_ - 1);
    while (!holds(part, x, y)) {
      const Point offset = from_pole(part, centre_of_sample(x, y));
      if (std::abs(offset.x) / subsampling_x_ > std::abs(offset.y) / subsampling_y_) {
        x += offset.x > 0 ? -1 : 1;
      } else {
        y += offset.y > 0 ? -1 : 1;
      }
    }
    return {x, y};
  }

  /// Returns the area that a sample covers on the sphere, up to a constant factor. An inactive
  /// sample covers none.
  double weight(int x, int y) const {
    if (!ssp_) return std::sin(pi * (y + 0.5) / height_);
    const Part part = part_of_row(y);
    const double outside = distance_outside(part, centre_of_sample(x, y));
    if (outside > 0) return 0;
    if (part == equator) return 2 * std::sqrt(2.0) / pi;
    const double angle_from_pole = pi / 2 * (outside / face_ + 0.5);
    return angle_from_pole > 0 ? std::sin(angle_from_pole) / angle_from_pole : 1;
  }

 private:
  /// Returns a part's first luma row.
  double top_of(Part part) const { return static_cast<int>(part) * (face_ + ssp_guard_rows); }

  /// Returns the offset of a point from the centre of a disc, in luma samples.
  Point from_pole(Part part, const Point& point) const {
    return {point.x * subsampling_x_ - face_ / 2,
            point.y * subsampling_y_ - top_of(part) - face_ / 2};
  }

  static double length_of(const Point& offset) {
    return std::sqrt(offset.x * offset.x + offset.y * offset.y);
  }

  bool ssp_ = false;
  int width_ = 0;
  int height_ = 0;
  double face_ = 0;  ///< This is the side of an SSP face, in luma samples.
  // One sample of the plane spans this many luma samples.
  double subsampling_x_ = 1;
  double subsampling_y_ = 1;
};

}  // namespace detail
}  // namespace pelnet
