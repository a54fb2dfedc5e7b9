#include "pelnet/tools/interpolate.hpp"

#include <numeric>

#include "cli/command.hpp"
#include "cli/models.hpp"
#include "io/colour.hpp"
#include "io/progress.hpp"
#include "io/reader.hpp"
#include "io/writer.hpp"

namespace pelnet::cli {
namespace {

/// The Y4M header's tags with twice the frame rate; without one, twice the usual 25.
std::string doubled_rate(std::string tags) {
  const std::size_t at = tags.find(" F");
  long long frames = 0, seconds = 0;
  int length = 0;
  if (at == std::string::npos) return " F50:1" + tags;
  if (std::sscanf(tags.c_str() + at, " F%15lld:%15lld%n", &frames, &seconds, &length) != 2 ||
      frames <= 0 || seconds <= 0)
    return tags;
  const long long common = std::gcd(2 * frames, seconds);
  return tags.replace(
      at, static_cast<std::size_t>(length),
      " F" + std::to_string(2 * frames / common) + ":" + std::to_string(seconds / common));
}

class Interpolate : public Command {
  void declare(Options& options) override {
    options.add("A", first_, "A picture, or a clip whose frame rate is to be doubled").required();
    options.add("B", second_, "The picture after A");
    options.add("-o,--output", output_, "The middle picture, or the clip").required();
    options.add("--model", model_, "A shipped model's name or a weights file");
    raw_.declare(options);
  }

  void run(const Context& context) override {
    const FrameInterpolator tool = check(FrameInterpolator::create(find_model(model_)), model_);
    std::vector<std::byte> scratch(tool.scratch_size(context));
    const auto between = [&](const io::Frame& a, const io::Frame& b) {
      const io::Frame first = io::to_ycbcr(a, io::Layout::yuv444),
                      second = io::to_ycbcr(b, io::Layout::yuv444);
      io::Frame middle = first;
      check(tool.apply(first.picture(), second.picture(), middle.picture(), scratch, context),
            first_);
      if (a.format.layout == io::Layout::rgb) middle = io::carry_change(a, first, middle);
      if (a.alpha.data != b.alpha.data)
        throw Failure(first_, "alpha that differs between the pictures cannot be interpolated");
      return middle;
    };

    io::Reader reader(first_, raw_.format());
    io::Frame previous, next;
    reader.read(previous);
    if (!second_.empty()) {
      if (reader.read(next))
        throw Failure(reader.name(), "this is a clip; with two files, each must hold one picture");
      next = io::read_picture(second_, raw_.format());
      if (next.format != previous.format)
        throw Failure(second_, "it is " + next.format.text() + ", but " + first_ + " is " +
                                   previous.format.text());
      io::Writer writer(output_, reader.container());
      writer.write(between(previous, next));
      return writer.commit();
    }
    io::Writer writer(output_, reader.container());
    io::Progress progress;
    if (!previous.tags.stream.empty()) previous.tags.stream = doubled_rate(previous.tags.stream);
    writer.write(previous);
    while (reader.read(next)) {
      next.tags.stream = previous.tags.stream;
      writer.write(between(previous, next));
      writer.write(next);
      std::swap(previous, next);
      progress.step(reader.progress());
    }
    writer.commit();
  }

  std::string first_, second_, output_, model_ = default_model("interpolate");
  RawOptions raw_;
};

const Registration<Interpolate> interpolate_command(
    "interpolate", "Make the picture between two, or double a frame rate");

}  // namespace
}  // namespace pelnet::cli
