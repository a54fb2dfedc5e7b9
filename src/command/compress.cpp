// pelnet compress: codes a picture with the learned image codec.
#include "command/command.hpp"
#include "command/io/colour.hpp"
#include "command/io/jpeg2000.hpp"
#include "command/io/output.hpp"
#include "command/io/reader.hpp"
#include "command/models.hpp"
#include "pelnet/tools/image_codec.hpp"

namespace pelnet::cli {
namespace {

/// A stream's header has four bits for the quality. The codec refuses those that its model lacks.
constexpr int max_quality = 15;

/// Returns 8-bit RGB or grey. It refuses deeper samples and alpha, which the codec would lose.
io::Frame read_input(const std::string& path, const io::ReadOptions& options) {
  io::Frame frame = io::read_picture(path, options);
  const std::string name = io::input_name(path);
  if (frame.format.bit_depth > 8) {
    throw Failure(name, "has " + std::to_string(frame.format.bit_depth) +
                            "-bit samples; the image codec takes 8 bits, so convert it first");
  }
  if (!frame.opaque())
    throw Failure(name, "has transparency; the image codec cannot keep alpha, so remove it first");
  frame.alpha = {};
  const io::Layout layout = frame.format.layout;
  if (layout == io::Layout::rgb || layout == io::Layout::grey) return frame;
  return io::to_rgb(frame);
}

class Compress : public Command {
  void declare(Options& options) override {
    options.add("IMG", input_, "An 8-bit colour or grey picture, or - for standard input")
        .required();
    options.add("-o,--output", output_, "The .pli file, or - for standard output").required();
    options
        .add("-q,--quality", quality_,
             "From 1, the smallest file, to 9; to 6 for a first-generation model")
        .range(1, max_quality);
    options.add("--effort", effort_, "Further passes of the encoder, which save about a percent")
        .range(0, ImageCodec::max_effort);
    options.add("--model", model_, "A shipped model's name or a weights file");
    reading_.declare(options);
  }

  void run(const Context& context) override {
    const ImageCodec plain = check(ImageCodec::create(find_model(model_)), model_);
    const ImageCodec codec = check(plain.with_effort(effort_), model_);
    const io::Frame frame = read_input(input_, reading_.get());
    io::warn_of_lost_profile(frame.tags, output_);
    const int width = frame.format.width;
    const int height = frame.format.height;
    const std::size_t pixels = frame.planes[0].data.size();
    // Some models take JPEG 2000's coding error as a second input.
    std::vector<std::int16_t> difference;
    Picture<const std::int16_t> residual;
    if (codec.jpeg2000_ratio() > 0) {
      difference = io::jpeg2000_residual(frame, codec.jpeg2000_ratio());
      for (std::size_t p = 0; p * pixels < difference.size(); ++p)
        residual.planes[p] = {&difference[p * pixels], width, width, height};
    }
    std::vector<std::byte> scratch(codec.scratch_size(width, height, context));
    io::Bytes stream;
    const auto attempt = [&](std::size_t capacity) {
      stream.resize(capacity);
      return codec.compress(frame.picture(), residual, stream.data(), capacity, quality_, scratch,
                            context);
    };
    // A byte a pixel is nearly always enough, and is far less than the bound. Noise may need more.
    Result<std::size_t> size = attempt(pixels + 4096);
    if (!size) size = attempt(codec.max_stream_size(width, height));
    io::write_bytes(output_, stream.data(), check(size, input_));
  }

  std::string input_;
  std::string output_;
  std::string model_ = default_model("image_codec");
  int quality_ = 4;
  int effort_ = 0;
  InputOptions reading_;
};

const Registration<Compress> compress_command("compress",
                                              "Compress a picture with a learned codec");

}  // namespace
}  // namespace pelnet::cli
