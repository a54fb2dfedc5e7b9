// pelnet interpolate: makes the picture between two others, or doubles the frame rate of a clip.
#include "pelnet/tools/interpolate.hpp"

#include <numeric>

#include "command/command.hpp"
#include "command/content.hpp"
#include "command/depth_between.hpp"
#include "command/io/colour.hpp"
#include "command/io/match_formats.hpp"
#include "command/io/progress.hpp"
#include "command/io/reader.hpp"
#include "command/io/writer.hpp"
#include "command/models.hpp"

namespace pelnet::cli {
namespace {

/// Returns a Y4M header's tags with twice the frame rate, and with the length that results. A clip
/// without a rate is taken to have 25 frames a second.
std::string with_doubled_rate(std::string tags) {
  long long frames = 0;
  long long seconds = 0;
  const std::string rate = io::find_tag(tags, "F").value_or("25:1");
  const bool parsed = std::sscanf(rate.c_str(), "%15lld:%15lld", &frames, &seconds) == 2;
  if (parsed && frames > 0 && seconds > 0) {
    const long long common = std::gcd(2 * frames, seconds);
    io::set_tag(tags, "F",
                std::to_string(2 * frames / common) + ":" + std::to_string(seconds / common));
  }
  long long length = 0;
  const std::string length_tag = io::find_tag(tags, "XLENGTH=").value_or("");
  if (std::sscanf(length_tag.c_str(), "%15lld", &length) == 1 && length > 0) {
    io::set_tag(tags, "XLENGTH=", std::to_string(2 * length - 1));
  }
  return tags;
}

void refuse_interlaced(const io::Frame& frame, const std::string& file) {
  if (frame.tags.interlaced())
    throw Failure(file, "is interlaced, so each frame holds two moments; deinterlace it first");
}

/// Holes travel as chroma, which follows the choices made in luma. Where the filled depth is flat,
/// the third generation leaves more of them behind.
constexpr const char* model_for_depth = "interpolate_v2";

FrameInterpolator create_tool(const std::string& model) {
  return check(FrameInterpolator::create(find_model(model)), model);
}

class Interpolate : public Command {
  void declare(Options& options) override {
    options.add("A", first_, "A picture, or a clip whose frame rate is to be doubled").required();
    options.add("B", second_, "The picture after A");
    options.add("-o,--output", output_, "The middle picture, or the clip").required();
    options.add("--model", model_,
                "A shipped model's name or a weights file; by default " +
                    default_model("interpolate") + ", or " + model_for_depth + " for depth");
    content_.declare(options);
    reading_.declare(options);
  }

  void run(const Context& context) override {
    FrameInterpolator tool = create_tool(model_.empty() ? default_model("interpolate") : model_);
    std::vector<std::byte> scratch(tool.scratch_size(context));
    bool has_final_model = !model_.empty();
    const auto picture_between = [&](const io::Frame& a, const io::Frame& b) {
      const io::Frame first = io::to_ycbcr(a, io::Layout::yuv444);
      const io::Frame second = io::to_ycbcr(b, io::Layout::yuv444);
      io::Frame middle = first;
      check(tool.apply(first.picture(), second.picture(), middle.picture(), scratch, context),
            first_);
      if (a.format.layout == io::Layout::rgb) middle = io::carry_change(a, first, middle);
      return middle;
    };
    const auto between = [&](const io::Frame& a, const io::Frame& b) {
      if (a.alpha.data != b.alpha.data && !(a.opaque() && b.opaque()))
        throw Failure(first_, "alpha that differs between the pictures cannot be interpolated");
      content_.examine(a, io::input_name(first_));
      content_.examine(b, io::input_name(second_.empty() ? first_ : second_));
      if (content_.is_depth() && !has_final_model) {
        tool = create_tool(model_for_depth);
        scratch.resize(tool.scratch_size(context));
        has_final_model = true;
      }
      return content_.is_depth() ? depth_between(a, b, picture_between) : picture_between(a, b);
    };

    io::Reader reader(first_, reading_.get());
    io::Frame previous;
    io::Frame next;
    reader.read(previous);
    refuse_interlaced(previous, reader.name());
    if (!second_.empty()) {
      if (reader.read(next))
        throw Failure(reader.name(), "this is a clip; with two files, each must hold one picture");
      next = io::read_picture(second_, reading_.get());
      refuse_interlaced(next, second_);
      io::match_formats(previous, reader.name(), next, second_);
      io::Writer writer(output_, reader.container());
      writer.write(between(previous, next));
      return writer.commit();
    }
    io::Writer writer(output_, reader.container());
    io::Progress progress;
    if (!previous.tags.stream.empty())
      previous.tags.stream = with_doubled_rate(previous.tags.stream);
    writer.write(previous);
    if (reader.at_end())
      io::warn(reader.name(), "has one frame, which is only copied; give a second picture as B");
    while (reader.read(next)) {
      refuse_interlaced(next, reader.name());
      io::match_formats(previous, "a picture of " + reader.name(), next, "the next");
      next.tags.stream = previous.tags.stream;
      writer.write(between(previous, next));
      writer.write(next);
      std::swap(previous, next);
      progress.step(reader.progress());
    }
    reader.warn_of_frames_only(writer.name(), writer.container());
    writer.commit();
  }

  std::string first_;
  std::string second_;
  std::string output_;
  std::string model_;
  ContentOption content_;
  InputOptions reading_;
};

const Registration<Interpolate> interpolate_command(
    "interpolate", "Make the picture between two, or double a frame rate");

}  // namespace
}  // namespace pelnet::cli
