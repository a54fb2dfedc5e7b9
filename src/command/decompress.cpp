// pelnet decompress: decodes a picture of the learned image codec.
#include "command/command.hpp"
#include "command/io/input.hpp"
#include "command/io/writer.hpp"
#include "command/models.hpp"
#include "pelnet/tools/image_codec.hpp"

namespace pelnet::cli {
namespace {

class Decompress : public Command {
  void declare(Options& options) override {
    options.add("IN", input_, "A file from pelnet compress, or - for standard input").required();
    options.add("-o,--output", output_, "The picture: .png, .ppm, .pgm, .y4m or -").required();
    options.add("--model", model_, "The encoder's weights file, if it was no shipped model");
    colour_.declare_colour(options);
  }

  void run(const Context& context) override {
    const std::string name = io::input_name(input_);
    const io::Bytes stream = io::read_bytes(input_);
    const ImageInfo info = check(read_image_info(stream.data(), stream.size()), name);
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
  InputOptions colour_;
};

const Registration<Decompress> decompress_command("decompress",
                                                  "Decompress a picture of a learned codec");

}  // namespace
}  // namespace pelnet::cli
