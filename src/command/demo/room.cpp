#include "command/demo/room.hpp"

#include <algorithm>
#include <cmath>

namespace pelnet::cli {
namespace {

/// A point in metres: x runs to the right, y up from the floor, and z away from the camera.
struct Point {
  double x;
  double y;
  double z;
};

/// `turn` is the box's rotation about the vertical, in radians.
double distance_to_box(Point p, Point centre, Point half_size, double turn) {
  const double dx = p.x - centre.x;
  const double dz = p.z - centre.z;
  const double cosine = std::cos(turn);
  const double sine = std::sin(turn);
  return std::max({std::abs(cosine * dx + sine * dz) - half_size.x,
                   std::abs(p.y - centre.y) - half_size.y,
                   std::abs(cosine * dz - sine * dx) - half_size.z});
}

/// The scene's signed distance function, which is at most the distance to the nearest surface.
double distance_to_scene(Point p) {
  const auto ball = [&](Point centre, double radius) {
    return std::hypot(p.x - centre.x, p.y - centre.y, p.z - centre.z) - radius;
  };
  const auto cylinder = [&](double x, double z, double radius, double top) {
    return std::max(std::hypot(p.x - x, p.z - z) - radius, p.y - top);
  };
  const auto leg = [&](double x, double z) { return cylinder(x, z, 0.035, 0.7); };
  const double floor = p.y;
  const double back_wall = (5.2 - p.z - 0.35 * p.x) * 0.94;
  const double left_wall = (p.x + 3.4 - 0.25 * p.z) * 0.97;
  const double table =
      std::min({distance_to_box(p, {0.1, 0.72, 2.7}, {0.75, 0.03, 0.45}, 0), leg(-0.55, 2.35),
                leg(0.75, 2.35), leg(-0.55, 3.05), leg(0.75, 3.05)});
  const double pillars = std::min(cylinder(0.5, 2.6, 0.09, 1.05), cylinder(-1.5, 3.9, 0.18, 3));
  const double balls = std::min(ball({-0.2, 0.93, 2.7}, 0.18), ball({-1.05, 0.25, 2.3}, 0.25));
  const double crates = std::min(distance_to_box(p, {1.5, 0.3, 3.3}, {0.35, 0.3, 0.35}, 0.6),
                                 distance_to_box(p, {1.45, 0.82, 3.3}, {0.22, 0.22, 0.22}, 0.2));
  return std::min({floor, back_wall, left_wall, table, pillars, balls, crates});
}

/// Returns the multiple of `ray` at which it hits the scene, by sphere tracing from the camera.
double trace(Point ray) {
  constexpr double camera_height = 1.55;
  constexpr int max_steps = 200;
  constexpr double min_step = 5e-4;
  const double length = std::hypot(ray.x, ray.y, ray.z);
  double depth = 1;
  for (int i = 0; i < max_steps; ++i) {
    const Point reached{ray.x * depth, camera_height + ray.y * depth, ray.z * depth};
    const double step = distance_to_scene(reached) / length;
    depth += step;
    if (step <= min_step) break;
  }
  return depth;
}

}  // namespace

io::Frame render_room() {
  constexpr int width = 480;
  constexpr int height = 360;
  constexpr double focal_length = 420;
  constexpr double roll = 0.06;
  constexpr double pitch_cosine = 0.95;
  constexpr double pitch_sine = 0.31;
  io::Frame frame({width, height, io::Layout::grey, 16});
  std::uint32_t random = 1;
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      const int right = x - width / 2;
      const int up = height / 2 - y;
      const double u = (right - roll * up) / focal_length;
      const double v = (up + roll * right) / focal_length;
      const double depth = trace({u, pitch_cosine * v - pitch_sine, pitch_cosine + pitch_sine * v});
      // The top two bits of a linear congruential generator add up to 3 mm of sensor noise.
      random = random * 1664525 + 1013904223;
      frame.planes[0].view().at(x, y) = static_cast<std::uint16_t>(1000 * depth + (random >> 30));
    }
  }
  return frame;
}

}  // namespace pelnet::cli
