// pelnet compress: codes a picture with the learned image codec, or depth with the depth codec.
#include "command/command.hpp"
#include "command/depth_frames.hpp"
#include "command/io/colour.hpp"
#include "command/io/jpeg2000.hpp"
#include "command/io/output.hpp"
#include "command/io/reader.hpp"
#include "command/models.hpp"
#include "pelnet/tools/image_codec.hpp"

namespace pelnet::cli {
namespace {

constexpr int default_quality = 4;

/// Returns 8-bit RGB or grey. It refuses deeper samples and alpha, which the codec would lose.
io::Frame read_input(io::Reader& reader) {
  const std::string& name = reader.name();
  io::Frame frame;
  io::Frame second;
  reader.read(frame);
  if (frame.format.bit_depth > 8) {
    throw Failure(name, "has " + std::to_string(frame.format.bit_depth) +
                            "-bit samples; the image codec takes 8 bits, so convert it first. "
                            "For depth, write a .pld");
  }
  if (reader.read(second)) throw Failure(name, "has several frames; one is expected");
  if (!frame.opaque())
    throw Failure(name, "has transparency; the image codec cannot keep alpha, so remove it first");
  frame.alpha = {};
  const io::Layout layout = frame.format.layout;
  if (layout == io::Layout::rgb || layout == io::Layout::grey) return frame;
  return io::to_rgb(frame);
}

class Compress : public Command {
  void declare(Options& options) override {
    options
        .add("IMG", input_,
             "An 8-bit picture, a depth map or a clip of them, or - for standard input")
        .required();
    options
        .add("-o,--output", output_,
             "OUT.pli for a picture, OUT.pld for depth, or - for standard output")
        .required();
    // The range is the model's, so it is checked once that is open.
    options.add("-q,--quality", quality_,
                "From 1, the smallest file, to 9; to 6 for a first-generation model; by default 4");
    options.add("--bytes", bytes_,
                "The best quality that fits this size; for depth, a bound "
                "at which each frame just fits");
    options.add("--effort", effort_, "Further passes of the encoder, which save about a percent")
        .range(0, ImageCodec::max_effort);
    options.add("--max-error", depth_.max_error,
                "For depth: the bound, in units or as a share, such as 0, 5 or 0.5%");
    options
        .add("--step", depth_.step,
             "For depth in floats: the size of a unit, such as 0.001 for metres")
        .range(1e-9, 1e9);
    options.add("--stripes", depth_.stripes, "For depth: how many threads a frame can use")
        .range(1, 256);
    options.add("--model", model_, "A shipped model's name or a weights file");
    reading_.declare(options);
  }

  enum class Codec { unstated, image, depth };

  /// Returns the codec that the options and the output's name ask for.
  Codec stated_codec(const std::optional<Model>& model) const {
    const bool depth_model = model && model->tool() == "depth_codec";
    const bool depth = !depth_.max_error.empty() || depth_.step || depth_.stripes || depth_model ||
                       io::has_extension(output_, ".pld");
    const bool image =
        quality_ || effort_ || (model && !depth_model) || io::has_extension(output_, ".pli");
    if (depth && image) {
      throw UsageFailure(
          "--quality, --effort, image models and .pli are for pictures, and do not go with "
          "--max-error, --step, --stripes, the depth codec or .pld, which are for depth");
    }
    if (depth) return Codec::depth;
    return image ? Codec::image : Codec::unstated;
  }

  void run(const Context& context) override {
    if (bytes_ && *bytes_ < 1) throw UsageFailure("--bytes must be at least 1");
    if (bytes_ && (quality_ || !depth_.max_error.empty()))
      throw UsageFailure("--bytes takes the place of --quality and --max-error; give only one");
    depth_.max_bytes = bytes_;
    std::optional<Model> model;
    if (!model_.empty()) model = find_model(model_);
    const Codec stated = stated_codec(model);
    io::ReadOptions reading = reading_.get();
    reading.keep_format_changes = true;  // Resampling a map would break its bound.
    const auto code_depth = [&](io::DepthReader&& maps) {
      io::check_output_name(output_, "compressed depth", {"pld"});
      compress_depth(maps, output_, model ? *model : find_model(default_model("depth_codec")),
                     depth_, context);
    };
    io::Input input(input_);
    input.limit_pixels(reading.max_pixels);
    if (stated == Codec::image && io::is_npy(input))
      input.fail("is a NumPy array, which only the depth codec takes; write a .pld");
    if (stated != Codec::image && io::is_array_of_numbers(input)) {
      if (!depth_.step && reading.float_scale != 0) depth_.step = 1 / reading.float_scale;
      return code_depth(io::DepthReader(std::move(input)));
    }
    io::Reader reader(std::move(input), reading);
    const bool deep_grey =
        reader.format().layout == io::Layout::grey && reader.format().bit_depth > 8;
    if (stated == Codec::depth || (stated == Codec::unstated && deep_grey)) {
      code_depth(io::DepthReader(reader));
      // The frames' notes hold what a Y4M file would.
      return reader.warn_of_frames_only(output_, io::Container::y4m);
    }
    io::check_output_name(output_, "a compressed picture", {"pli"});
    code_picture(read_input(reader), model ? *model : find_model(default_model("image_codec")),
                 context);
    reader.warn_of_frames_only(output_, io::Container::png);
  }

  void code_picture(const io::Frame& frame, const Model& model, const Context& context) const {
    const std::string& model_name = model_.empty() ? model.name() : model_;
    const ImageCodec plain = check(ImageCodec::create(model), model_name);
    const ImageCodec codec = check(plain.with_effort(effort_.value_or(0)), model_name);
    const int quality = quality_.value_or(std::min(default_quality, codec.qualities()));
    if (quality < 1 || quality > codec.qualities()) {
      throw UsageFailure("--quality " + std::to_string(quality) + " is outside 1.." +
                         std::to_string(codec.qualities()) + ", the range of " + model_name);
    }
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
    if (bytes_) {
      stream.resize(
          std::min(static_cast<std::size_t>(*bytes_), codec.max_stream_size(width, height)));
      const Result<std::size_t> size = codec.compress_to_size(
          frame.picture(), residual, stream.data(), stream.size(), scratch, context);
      return io::write_bytes(output_, stream.data(), check(size, input_));
    }
    const auto attempt = [&](std::size_t capacity) {
      stream.resize(capacity);
      return codec.compress(frame.picture(), residual, stream.data(), capacity, quality, scratch,
                            context);
    };
    // A byte a pixel is nearly always enough, and is far less than the bound. Noise may need more.
    Result<std::size_t> size = attempt(pixels + 4096);
    if (!size) size = attempt(codec.max_stream_size(width, height));
    io::write_bytes(output_, stream.data(), check(size, input_));
  }

  std::string input_;
  std::string output_;
  std::string model_;
  std::optional<int> quality_;
  std::optional<int> bytes_;
  std::optional<int> effort_;
  DepthOptions depth_;
  InputOptions reading_;
};

const Registration<Compress> compress_command(
    "compress", "Compress a picture, or depth maps, with a learned codec");

}  // namespace
}  // namespace pelnet::cli
