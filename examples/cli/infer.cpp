#include <cstring>

#include "cli/command.hpp"
#include "cli/models.hpp"
#include "io/input.hpp"
#include "io/output.hpp"
#include "pelnet/model/network.hpp"

namespace pelnet::cli {
namespace {

class Infer : public Command {
  void declare(Options& options) override {
    options.add("MODEL", model_, "A shipped model's name or a weights file").required();
    options.add("IN", input_, "Raw 32-bit floats: [input][channel][row][column]").required();
    options.add("-o,--output", output_, "The outputs, in the same form").required();
    options.add("--size", size_, "Of one input, such as 64x64").required();
  }

  void run(const Context& context) override {
    const Network network = check(Network::create(find_model(model_)), model_);
    const io::Format format = io::parse_format(size_, "gray");
    std::vector<std::byte> scratch(network.scratch_size(context));
    const Size size{format.width, format.height},
        made = check(network.output_size(size, scratch), model_);
    const auto count = [](Size s, int channels) {
      return static_cast<std::size_t>(s.width) * static_cast<std::size_t>(s.height) *
             static_cast<std::size_t>(channels);
    };
    const auto features = [](auto* data, Size s, int channels) {
      return Features<std::remove_pointer_t<decltype(data)>>{
          {data, s.width, s.width, s.height}, channels, std::ptrdiff_t{s.width} * s.height};
    };
    io::Input input(input_);
    io::Output output(output_);
    std::vector<float> in, out;
    do {
      io::Bytes bytes;
      const std::size_t needed = count(size, network.input_channels()) * sizeof(float);
      if (!input.append(bytes, needed))
        input.fail("its length is no multiple of one input's " + std::to_string(needed) + " bytes");
      in.resize(needed / sizeof(float));
      out.resize(count(made, network.output_channels()));
      std::memcpy(in.data(), bytes.data(), needed);
      check(network.run(features(std::as_const(in).data(), size, network.input_channels()),
                        features(out.data(), made, network.output_channels()), scratch, context),
            model_);
      output.write(out.data(), out.size() * sizeof(float));
    } while (!input.peek(1).empty());
    output.commit();
  }

  std::string model_, input_, output_, size_;
};

const Registration<Infer> infer_command("infer", "Run a convolutional model on raw floats");

}  // namespace
}  // namespace pelnet::cli
