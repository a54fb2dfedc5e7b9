#include <cstring>

#include "command/command.hpp"
#include "command/io/input.hpp"
#include "command/io/output.hpp"
#include "command/models.hpp"
#include "pelnet/model/network.hpp"

namespace pelnet::cli {
namespace {

class Infer : public Command {
  void declare(Options& options) override {
    options.add("MODEL", model_, "A shipped model's name or a weights file").required();
    options.add("IN", input_, "Raw 32-bit floats: for each run, every input in turn, as planes")
        .required();
    options.add("-o,--output", output_, "The outputs, in the same form").required();
    options.add("--size", size_, "Of the inputs' free sides, such as 64x64");
    options.add("--saturations", count_, "Count the samples that reach an end of their range");
  }

  /// One after another. A picture is in planes, even if its ONNX file had the channels last.
  template <class T>
  static std::vector<TensorView<T>> views(T* data, const std::vector<TensorShape>& shapes,
                                          const std::vector<NetworkPort>& ports) {
    std::vector<TensorView<T>> list;
    for (std::size_t i = 0; i < shapes.size(); data += shapes[i++].count()) {
      TensorView<T>& view = list.emplace_back(data, shapes[i]);
      if (ports[i].channel_axis != 3) continue;
      view.strides[1] = view.shape.sides[2];
      view.strides[2] = 1;
      view.strides[3] = static_cast<std::ptrdiff_t>(view.shape.count(1, 3));
    }
    return list;
  }

  TensorShape filled(const NetworkPort& port) const {
    TensorShape shape = port.shape;
    int seen = 0;
    for (int a = 0; a < shape.rank; ++a) {
      if (a == 0) shape.sides[a] = std::max(shape.sides[a], 1);
      if (shape.sides[a] != 0) continue;
      if (size_.empty())
        throw Failure("--size is required: input '" + port.name + "' has free sides");
      const io::Format format = io::parse_format(size_, "gray");
      shape.sides[a] = seen++ == 0 ? format.height : format.width;
    }
    return shape;
  }

  void run(const Context& context) override {
    const Network network = check(Network::create(find_model(model_)), model_);
    std::vector<TensorShape> shapes;
    std::size_t counts[2] = {};
    for (const NetworkPort& port : network.inputs()) shapes.push_back(filled(port));
    const NetworkSizes sizes = check(network.measure(shapes, context), model_);
    for (const TensorShape& shape : shapes) counts[0] += shape.count();
    for (const TensorShape& shape : sizes.outputs) counts[1] += shape.count();
    std::vector<std::byte> scratch(sizes.scratch_size);
    io::Input input(input_);
    io::Output output(output_);
    std::vector<float> in, out;
    std::size_t saturations = 0;
    do {
      io::Bytes bytes;
      const std::size_t needed = counts[0] * sizeof(float);
      if (!input.append(bytes, needed))
        input.fail("its length is no multiple of one input's " + std::to_string(needed) + " bytes");
      in.resize(counts[0]);
      out.resize(counts[1]);
      std::memcpy(in.data(), bytes.data(), needed);
      check(network.run<float>(views(std::as_const(in).data(), shapes, network.inputs()),
                               views(out.data(), sizes.outputs, network.outputs()), scratch,
                               context, count_ ? &saturations : nullptr),
            model_);
      output.write(out.data(), out.size() * sizeof(float));
    } while (!input.peek(1).empty());
    output.commit();
    if (count_) std::fprintf(stderr, "%zu saturated samples\n", saturations);
  }

  bool count_ = false;
  std::string model_, input_, output_, size_;
};

const Registration<Infer> infer_command("infer", "Run a network on raw floats");

}  // namespace
}  // namespace pelnet::cli
