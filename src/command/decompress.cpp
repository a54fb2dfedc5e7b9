// pelnet decompress: decodes a picture of the learned image codec, or the depth codec's maps.
#include "command/command.hpp"
#include "command/depth_frames.hpp"
#include "command/io/input.hpp"
#include "command/io/writer.hpp"
#include "command/models.hpp"
#include "pelnet/tools/image_codec.hpp"

namespace pelnet::cli {
namespace {

class Decompress : public Command {
  void declare(Options& options) override {
    options.add("IN", input_, "A file from pelnet compress, or - for standard input").required();
    options
        .add("-o,--output", output_,
             "The picture: .png, .ppm, .pgm, .y4m or -. For depth also .npy, .pfm or .raw")
        .required();
    options.add("--model", model_, "The encoder's weights file, if it was no shipped model");
    options.add("--max-pixels", max_pixels_, "Refuse a picture or map that has more")
        .range(1, max_picture_samples);
    colour_.declare_colour(options);
  }

  void run(const Context& context) override {
    io::Input input(input_);
    if (input.peek(3) == "PLI") return decode_picture(input, context);
    // A clip of depth maps may start with damage, or in the middle of a frame.
    std::optional<Model> model;
    if (!model_.empty()) model = find_model(model_);
    if (!decompress_depth(input, output_, model, max_pixels_, context))
      input.fail("not a compressed pelnet picture or depth map");
  }

  void decode_picture(io::Input& input, const Context& context) const {
    constexpr std::size_t longest_stream = std::size_t{1} << 30;
    const std::string& name = input.name();
    io::Bytes stream;
    if (input.size() > static_cast<long long>(longest_stream) ||
        input.append(stream, longest_stream + 1))
      input.fail("is longer than the limit of " + std::to_string(longest_stream) + " bytes");
    const ImageInfo info = check(read_image_info(stream.data(), stream.size()), name);
    if (std::int64_t{info.width} * info.height > max_pixels_)
      input.fail("a picture of " + size_text(info.width, info.height) +
                 " has more than --max-pixels");
    const std::optional<Model> model =
        model_.empty() ? find_model(info.model_hash, "image_") : find_model(model_);
    if (!model)
      throw Failure(name, "its model is not among the shipped ones; give it with --model");
    const ImageCodec codec = check(ImageCodec::create(*model), model->name());
    io::Writer writer(output_, io::Container::png);
    const io::Layout layout = info.planes == 1 ? io::Layout::grey : io::Layout::rgb;
    io::Frame frame({info.width, info.height, layout});
    {  // The scratch memory is freed before the writer takes its own.
      std::vector<std::byte> scratch(codec.scratch_size(info.width, info.height, context));
      check(codec.decompress(stream.data(), stream.size(), frame.picture(), scratch, context),
            name);
    }
    colour_.get().override(frame.tags);
    writer.write(frame);
    writer.commit();
  }

  std::string input_;
  std::string output_;
  std::string model_;
  int max_pixels_ = max_picture_samples;
  InputOptions colour_;
};

const Registration<Decompress> decompress_command("decompress",
                                                  "Decompress a picture, or depth maps");

}  // namespace
}  // namespace pelnet::cli
