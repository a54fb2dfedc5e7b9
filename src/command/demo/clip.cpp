#include "command/demo/clip.hpp"

#include <array>
#include <cmath>
#include <optional>

#include "command/io/colour.hpp"

namespace pelnet::cli {
namespace {

constexpr int clip_width = 256;
constexpr int clip_height = 160;
constexpr int clip_frames = 9;  // The example codec makes them an intra frame and one group.

/// R, G and B, from 0 to 255.
using Rgb = std::array<double, 3>;

Rgb scaled(const Rgb& colour, double factor) {
  return {colour[0] * factor, colour[1] * factor, colour[2] * factor};
}

Rgb wall_colour(double x, double y) {
  constexpr double brick_width = 37;
  constexpr double brick_height = 15;
  constexpr double joint_width = 2;
  const double row = std::floor(y / brick_height);
  const double along = x + row * brick_width / 2;
  if (std::fmod(y, brick_height) < joint_width || std::fmod(along, brick_width) < joint_width)
    return {205, 200, 185};
  // Each brick has a shade of its own, and a slight grain.
  const double shade = std::sin(12.9 * row + 4.1 * std::floor(along / brick_width));
  const double grain = std::sin(0.5 * x + 2 * std::sin(0.7 * y));
  return scaled({160, 80, 58}, 1 + 0.18 * shade + 0.03 * grain);
}

/// Lengths are in samples.
struct Ball {
  double start_x;
  double y;
  double radius;
  double speed;  ///< How far it rolls to the right in a frame.
  Rgb paint;

  /// Returns nothing for a point outside the ball.
  std::optional<Rgb> colour_at(double at_x, double at_y, int frame) const {
    constexpr int coloured_segments = 6;
    const double rolled = speed * frame;
    const double right = (at_x - start_x - rolled) / radius;
    const double down = (at_y - y) / radius;
    if (std::hypot(right, down) > 1) return std::nullopt;
    const double angle = std::atan2(down, right) - rolled / radius;
    const Rgb colour = std::sin(coloured_segments * angle) > 0 ? paint : Rgb{245, 245, 240};
    const double from_highlight = std::hypot(right + 0.3, down + 0.4);
    return scaled(colour, 1 - 0.2 * from_highlight * from_highlight);
  }
};

Rgb scene_colour(double x, double y, int frame) {
  constexpr double pan_speed = 1.3;
  constexpr Ball balls[] = {{75, 95, 40, 2.4, {30, 110, 190}}, {190, 70, 30, -1.7, {235, 180, 40}}};
  for (const Ball& ball : balls) {
    if (const std::optional<Rgb> colour = ball.colour_at(x, y, frame)) return *colour;
  }
  return wall_colour(x + pan_speed * frame, y);
}

/// Averages the scene over a pixel, as a camera does.
Rgb pixel_colour(int x, int y, int frame) {
  constexpr int points_a_side = 3;
  Rgb sum{};
  for (int row = 0; row < points_a_side; ++row) {
    for (int column = 0; column < points_a_side; ++column) {
      const Rgb colour =
          scene_colour(x + (column + 0.5) / points_a_side, y + (row + 0.5) / points_a_side, frame);
      for (std::size_t c = 0; c < sum.size(); ++c) sum[c] += colour[c];
    }
  }
  return scaled(sum, 1.0 / (points_a_side * points_a_side));
}

io::Frame render_frame(int number) {
  io::Frame frame({clip_width, clip_height, io::Layout::rgb, 8});
  for (int y = 0; y < clip_height; ++y) {
    for (int x = 0; x < clip_width; ++x) {
      const Rgb colour = pixel_colour(x, y, number);
      for (std::size_t c = 0; c < colour.size(); ++c)
        frame.planes[c].view().at(x, y) = static_cast<std::uint16_t>(std::lround(colour[c]));
    }
  }
  return io::to_ycbcr(frame);
}

}  // namespace

std::vector<io::Frame> render_clip() {
  std::vector<io::Frame> clip;
  clip.reserve(clip_frames);
  for (int number = 0; number < clip_frames; ++number) clip.push_back(render_frame(number));
  return clip;
}

}  // namespace pelnet::cli
