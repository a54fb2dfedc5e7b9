#include <algorithm>
#include <cmath>

#include "command/command.hpp"
#include "command/io/writer.hpp"
#include "command/survey.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::cli {
namespace {

struct Point {
  double x, y, z;
};

double distance_to_box(Point p, Point centre, Point half, double turn) {
  const double dx = p.x - centre.x, dz = p.z - centre.z, c = std::cos(turn), s = std::sin(turn);
  return std::max({std::abs(c * dx + s * dz) - half.x, std::abs(p.y - centre.y) - half.y,
                   std::abs(c * dz - s * dx) - half.z});
}

/// Metres to the nearest surface of a room with a table, crates, a pillar and balls.
double distance_to_scene(Point p) {
  const auto ball = [&](Point c, double radius) {
    return std::hypot(p.x - c.x, p.y - c.y, p.z - c.z) - radius;
  };
  const auto post = [&](double x, double z, double radius, double top) {
    return std::max(std::hypot(p.x - x, p.z - z) - radius, p.y - top);
  };
  return std::min(
      {p.y, (5.2 - p.z - 0.35 * p.x) * 0.94, (p.x + 3.4 - 0.25 * p.z) * 0.97,
       distance_to_box(p, {0.1, 0.72, 2.7}, {0.75, 0.03, 0.45}, 0), post(-0.55, 2.35, 0.035, 0.7),
       post(0.75, 2.35, 0.035, 0.7), post(-0.55, 3.05, 0.035, 0.7), post(0.75, 3.05, 0.035, 0.7),
       post(0.5, 2.6, 0.09, 1.05), post(-1.5, 3.9, 0.18, 3), ball({-0.2, 0.93, 2.7}, 0.18),
       ball({-1.05, 0.25, 2.3}, 0.25), distance_to_box(p, {1.5, 0.3, 3.3}, {0.35, 0.3, 0.35}, 0.6),
       distance_to_box(p, {1.45, 0.82, 3.3}, {0.22, 0.22, 0.22}, 0.2)});
}

/// Millimetres, from a tilted camera, with a little sensor noise.
io::Frame render_scene() {
  io::Frame frame({480, 360, io::Layout::grey, 16});
  std::uint32_t noise = 1;
  for (int y = 0; y < 360; ++y) {
    for (int x = 0; x < 480; ++x) {
      const double u = (x - 240 + 0.06 * (y - 180)) / 420, v = (180 - y + 0.06 * (x - 240)) / 420;
      const Point ray{u, 0.95 * v - 0.31, 0.95 + 0.31 * v};
      const double length = std::hypot(ray.x, ray.y, ray.z);
      double depth = 1, step = 1;
      for (int i = 0; i < 200 && step > 5e-4; ++i, depth += step) {
        step = distance_to_scene({ray.x * depth, 1.55 + ray.y * depth, ray.z * depth}) / length;
      }
      noise = noise * 1664525 + 1013904223;
      frame.planes[0].view().at(x, y) = static_cast<std::uint16_t>(1000 * depth + (noise >> 30));
    }
  }
  return frame;
}

class Demo : public Command {
  void declare(Options& options) override {
    options.add("DEPTH", input_, "A depth map (default: a rendered room)");
    options.add("-o,--output", output_, "Where to draw the predictions");
    reading_.declare(options);
  }

  void run(const Context& context) override {
    const io::Frame depth = input_.empty() ? render_scene() : read_depth(input_, reading_.get());
    const std::string title = input_.empty() ? "rendered room" : input_;
    const Model model = find_depth_model("extended", 16);
    const Survey result = survey(depth, title, model, context);
    std::FILE* const to = output_ == "-" ? stderr : stdout;
    print_survey(title, result, to);
    std::fprintf(to, "  median latency: %.1f microseconds a block for %d candidates (%s)\n",
                 median_latency(depth, model, context), result.candidates,
                 name(context.isa == Isa::automatic ? best_isa() : context.isa));
    io::write_picture(output_, draw_survey(depth, result));
    std::fprintf(to,
                 "wrote %s: source and best VVC prediction above; best with the network, and the\n"
                 "blocks that chose it, below\n",
                 output_.c_str());
  }

  std::string input_, output_ = "demo.png";
  InputOptions reading_;
};

const Registration<Demo> demo_command("demo", "Show the depth predictor at work");

}  // namespace
}  // namespace pelnet::cli
