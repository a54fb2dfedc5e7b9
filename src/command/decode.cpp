// pelnet decode: decodes a stream of the example codec.
#include "command/coding.hpp"
#include "command/command.hpp"
#include "command/io/input.hpp"
#include "command/io/progress.hpp"
#include "command/io/stream_kind.hpp"
#include "command/io/writer.hpp"

namespace pelnet::cli {
namespace {

class Decode : public Command {
  void declare(Options& options) override {
    options.add("IN", input_, "A stream from pelnet encode, or - for standard input").required();
    options.add("-o,--output", output_, "The pictures: .y4m, .yuv, .png, .pgm, .ppm or -")
        .required();
    options.add("--model", models_, "The encoder's weights files, if they were no shipped models");
    reading_.declare_for_decoder(options);
  }

  void run(const Context& context) override {
    const io::ReadOptions reading = reading_.get();
    io::Input input(input_);
    if (io::stream_kind(input) != io::StreamKind::example_codec) io::refuse_stream(input);
    const std::string& name = input.name();
    const codec::Bytes stream = io::read_bytes(input);
    const codec::StreamInfo info = check(codec::inspect(stream, reading.max_pixels), name);
    // Y4M tags start with a space, and only a Y4M file or a movie has any.
    const bool has_y4m_tags = info.header.metadata.rfind(' ', 0) == 0;
    const bool clip = info.pictures > 1 || has_y4m_tags;
    const CodecModels models(info, models_);
    io::Writer writer(output_, clip ? io::Container::y4m : io::Container::png);
    io::Progress progress;
    std::size_t done = 0;
    const auto write = [&](const codec::PictureView& picture) {
      io::Frame frame = to_frame(picture, info.header, info.picture_metadata[done]);
      reading.override(frame.tags);
      writer.write(frame);
      ++done;
      progress.step(static_cast<double>(done) / info.pictures);
    };
    check(codec::decode(stream, models.get(), write, context), name);
    writer.commit();
  }

  std::string input_;
  std::string output_;
  std::vector<std::string> models_;
  InputOptions reading_;
};

const Registration<Decode> decode_command("decode", "Decode a stream of the example codec");

}  // namespace
}  // namespace pelnet::cli
