// pelnet decompress: decodes a picture of the learned image codec, or the depth codec's maps.
#include "command/command.hpp"
#include "command/depth_frames.hpp"
#include "command/io/stream_kind.hpp"
#include "command/io/writer.hpp"
#include "command/models.hpp"
#include "command/picture_stream.hpp"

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
    reading_.declare_for_decoder(options);
  }

  void run(const Context& context) override {
    const io::ReadOptions reading = reading_.get();
    io::Input input(input_);
    input.limit_pixels(reading.max_pixels);
    std::optional<Model> model;
    if (!model_.empty()) model = find_model(model_);
    if (input.peek(3) == "PLI") {
      io::Writer writer(output_, io::Container::png);
      io::Frame frame = decompress_picture(input, model, context);
      reading.override(frame.tags);
      writer.write(frame);
      return writer.commit();
    }
    if (io::stream_kind(input) != io::StreamKind::depth) io::refuse_stream(input);
    // A clip of depth maps may start with damage, or in the middle of a frame.
    if (!decompress_depth(input, output_, model, reading.max_pixels, context))
      input.fail("not a compressed pelnet picture or depth map");
  }

  std::string input_;
  std::string output_;
  std::string model_;
  InputOptions reading_;
};

const Registration<Decompress> decompress_command("decompress",
                                                  "Decompress a picture, or depth maps");

}  // namespace
}  // namespace pelnet::cli
