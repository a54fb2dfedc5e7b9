// pelnet demo: shows the depth predictor or the video filter at work, on scenes that it renders.
#include "command/command.hpp"

#include "command/demo/room.hpp"
#include "command/demo/video.hpp"
#include "command/io/writer.hpp"
#include "command/survey.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::cli {
namespace {

class Demo : public Command {
  void declare(Options& options) override {
    options.add("DEPTH", input_, "A depth map (default: a rendered room)");
    options.add("-o,--output", output_, "Where to draw the result");
    options.add("--video", video_, "Show the video filter on a rendered clip instead");
    reading_.declare(options);
  }

  void run(const Context& context) override {
    std::FILE* const to = output_ == "-" ? stderr : stdout;
    if (!video_) return show_depth_predictor(to, context);
    if (!input_.empty())
      throw UsageFailure("--video renders its own clip; for one of yours, use pelnet filter");
    io::write_picture(output_, show_video_filter(to, context));
    std::fprintf(to, "wrote %s: the source, the decoded frame, and the filtered one\n",
                 output_.c_str());
  }

  void show_depth_predictor(std::FILE* to, const Context& context) const {
    const io::Frame depth = input_.empty() ? render_room() : read_depth(input_, reading_.get());
    const std::string title = input_.empty() ? "rendered room" : input_;
    const Model model = find_depth_model("extended", 16);
    const Survey result = survey(depth, title, model, context);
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

  std::string input_;
  std::string output_ = "demo.png";
  bool video_ = false;
  InputOptions reading_;
};

const Registration<Demo> demo_command("demo",
                                      "Show the depth predictor or the video filter at work");

}  // namespace
}  // namespace pelnet::cli
