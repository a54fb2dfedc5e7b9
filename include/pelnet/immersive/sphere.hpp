// Where the samples of a 360-degree picture lie on the sphere.
#pragma once

#include <algorithm>
#include <cmath>

#include "pelnet/core/plane.hpp"

namespace pelnet {

enum class Projection {
  erp,  ///< equirectangular
  ssp,  ///< segmented sphere as in 360Lib: two polar discs and four equator faces in one column
};

/// The height of an SSP picture. Its width is the side of a face, a multiple of 4.
constexpr int ssp_height(int face) { return 6 * face + 32; }

namespace detail {

inline constexpr double pi = 3.14159265358979323846;

struct Direction {
  double longitude;  ///< -pi..pi across an ERP picture
  double latitude;   ///< pi/2 at its top
};

/// Continuous coordinates: the centre of sample (0, 0) is (0.5, 0.5).
struct Point {
  double x;
  double y;
};

/// The geometry of one plane, luma or chroma. Chroma is sited in the centre of its luma samples.
class SphereMap {
 public:
  /// The parts of an SSP picture. ERP is one part.
  enum Part { north, south, equator };

  static Result<SphereMap> create(Projection projection, int luma_width, int luma_height, int width,
                                  int height) {
    if (projection == Projection::ssp &&
        (luma_width % 4 != 0 || luma_width < 16 || luma_height != ssp_height(luma_width))) {
      return Status(Error::invalid_argument,
                    "an SSP picture is A x (6A+32), with A a multiple of 4 "
                    "from 16; this one is ",
                    luma_width, "x", luma_height);
    }
    SphereMap map;
    map.ssp_ = projection == Projection::ssp;
    map.width_ = width;
    map.height_ = height;
    map.face_ = luma_width;
    map.step_x_ = static_cast<double>(luma_width) / width;
    map.step_y_ = static_cast<double>(luma_height) / height;
    return map;
  }

  template <class T>
  static Result<SphereMap> create(Projection projection, const Picture<T>& picture, int plane) {
    if (plane < 0 || plane >= picture.plane_count()) {
      return Status(Error::invalid_argument, "the picture has no plane ", plane);
    }
    return create(projection, picture.width(), picture.height(), picture.planes[plane].width,
                  picture.planes[plane].height);
  }

  bool is_ssp() const { return ssp_; }

  /// The part that a row belongs to, or that it is nearest to.
  Part part_of_row(int y) const {
    const double v = (y + 0.5) * step_y_;
    return !ssp_ || v > 2 * face_ + 24 ? equator : v > face_ + 8 ? south : north;
  }

  Part part_of(const Direction& d) const {
    return !ssp_ || std::abs(d.latitude) <= pi / 4 ? equator : d.latitude > 0 ? north : south;
  }

  /// In luma samples, how far a point lies outside an SSP part; 0 or less is inside.
  double outside(Part part, const Point& point) const {
    if (part == equator) return top(equator) - point.y * step_y_;
    const Point p = from_pole(part, point);
    return std::sqrt(p.x * p.x + p.y * p.y) - face_ / 2;
  }

  /// Whether the centre of a sample lies in `part`.
  bool holds(Part part, int x, int y) const {
    return x >= 0 && y >= 0 && x < width_ && y < height_ &&
           (!ssp_ || outside(part, {x + 0.5, y + 0.5}) <= 0);
  }

  /// Also for points a little outside the part, which continue over the sphere.
  Direction direction(Part part, const Point& point) const {
    if (!ssp_) return {2 * pi * point.x / width_ - pi, pi / 2 - pi * point.y / height_};
    if (part == equator) {
      const double sine = (2 * point.x / width_ - 1) * std::sqrt(0.5);
      return {pi / 2 * (point.y * step_y_ - top(equator)) / face_ - pi,
              std::asin(std::clamp(sine, -1.0, 1.0))};
    }
    const Point p = from_pole(part, point);
    const double latitude = pi / 2 * (1 - std::sqrt(p.x * p.x + p.y * p.y) / face_);
    if (part == north) return {std::atan2(p.x, p.y), latitude};
    return {std::atan2(p.y, p.x) + pi / 2, -latitude};
  }

  Point point(Part part, const Direction& d) const {
    const double turn = d.longitude / (2 * pi) + 0.5, across = turn - std::floor(turn);
    if (!ssp_) return {across * width_, (0.5 - d.latitude / pi) * height_};
    if (part == equator) {
      return {(1 + std::sin(d.latitude) * std::sqrt(2.0)) * width_ / 2,
              (top(equator) + 4 * face_ * across) / step_y_};
    }
    const double radius = face_ * (1 - std::abs(d.latitude) * 2 / pi);
    const double down = (part == north ? radius : -radius) * std::cos(d.longitude);
    return {(face_ / 2 + radius * std::sin(d.longitude)) / step_x_,
            (top(part) + face_ / 2 + down) / step_y_};
  }

  /// The sample of `part` at a point, or one beside it where the part's edge cuts that one off.
  void nearest(Part part, const Point& point, int& x, int& y) const {
    const int first_row = ssp_ && part == equator ? static_cast<int>(top(equator) / step_y_) : 0;
    x = std::clamp(static_cast<int>(std::floor(point.x)), 0, width_ - 1);
    y = std::clamp(static_cast<int>(std::floor(point.y)), first_row, height_ - 1);
    while (!holds(part, x, y)) {
      const Point p = from_pole(part, {x + 0.5, y + 0.5});
      if (std::abs(p.x) / step_x_ > std::abs(p.y) / step_y_) {
        x += p.x > 0 ? -1 : 1;
      } else {
        y += p.y > 0 ? -1 : 1;
      }
    }
  }

  /// The area that a sample covers on the sphere, up to a constant; 0 if it is inactive.
  double weight(int x, int y) const {
    if (!ssp_) return std::sin(pi * (y + 0.5) / height_);
    const Part part = part_of_row(y);
    const double beyond = outside(part, {x + 0.5, y + 0.5});
    if (beyond > 0) return 0;
    if (part == equator) return 2 * std::sqrt(2.0) / pi;
    const double from_axis = pi / 2 * (beyond / face_ + 0.5);
    return from_axis > 0 ? std::sin(from_axis) / from_axis : 1;
  }

 private:
  double top(Part part) const { return static_cast<int>(part) * (face_ + 16); }

  Point from_pole(Part part, const Point& point) const {
    return {point.x * step_x_ - face_ / 2, point.y * step_y_ - top(part) - face_ / 2};
  }

  bool ssp_ = false;
  int width_ = 0;
  int height_ = 0;
  double face_ = 0;
  double step_x_ = 1;  ///< luma samples to one of this plane
  double step_y_ = 1;
};

}  // namespace detail
}  // namespace pelnet
