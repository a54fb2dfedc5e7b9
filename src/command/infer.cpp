// pelnet infer: runs any network on raw floats.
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
    options.add("--saturations", count_saturations_,
                "Count the samples that reach an end of their range");
  }

  /// Views tensors that lie one after another. A picture is in planes, even if its ONNX file had
  /// the channels last.
  template <class T>
  static std::vector<TensorView<T>> views(T* data, const std::vector<TensorShape>& shapes,
                                          const std::vector<NetworkPort>& ports) {
    std::vector<TensorView<T>> list;
    for (std::size_t i = 0; i < shapes.size(); ++i) {
      TensorView<T>& view = list.emplace_back(data, shapes[i]);
      const bool channels_last = ports[i].channel_axis == 3;
      if (channels_last) {
        view.strides[1] = view.shape.sides[2];
        view.strides[2] = 1;
        view.strides[3] = static_cast<std::ptrdiff_t>(view.shape.count(1, 3));
      }
      data += shapes[i].count();
    }
    return list;
  }

  static std::size_t element_count(const std::vector<TensorShape>& shapes) {
    std::size_t count = 0;
    for (const TensorShape& shape : shapes) count += shape.count();
    return count;
  }

  /// Fills in an input's free sides, which are 0. A free batch is 1. The next free side takes the
  /// height from --size, and any further ones take its width.
  TensorShape concrete_shape(const NetworkPort& port) const {
    TensorShape shape = port.shape;
    bool has_height = false;
    for (int axis = 0; axis < shape.rank; ++axis) {
      if (axis == 0) shape.sides[axis] = std::max(shape.sides[axis], 1);
      if (shape.sides[axis] != 0) continue;
      if (size_.empty()) {
        throw Failure("--size is required: input '" + port.name + "' has free sides");
      }
      const io::Format format = io::parse_format(size_, "gray");
      shape.sides[axis] = has_height ? format.width : format.height;
      has_height = true;
    }
    return shape;
  }

  void run(const Context& context) override {
    io::check_output_name(output_, "raw floats", {"raw", "f32"});
    const Network network = check(Network::create(find_model(model_)), model_);
    std::vector<TensorShape> shapes;
    for (const NetworkPort& port : network.inputs()) shapes.push_back(concrete_shape(port));
    const NetworkSizes sizes = check(network.measure(shapes, context), model_);
    const std::size_t input_count = element_count(shapes);
    const std::size_t output_count = element_count(sizes.outputs);
    std::vector<std::byte> scratch(sizes.scratch_size);
    io::Input input(input_);
    io::Output output(output_);
    std::vector<float> in;
    std::vector<float> out;
    std::size_t saturations = 0;
    do {
      io::Bytes bytes;
      const std::size_t needed = input_count * sizeof(float);
      if (!input.append(bytes, needed))
        input.fail("its length is no multiple of one input's " + std::to_string(needed) + " bytes");
      // Memory is taken only once the file has shown that it holds a whole input.
      in.resize(input_count);
      out.resize(output_count);
      std::memcpy(in.data(), bytes.data(), needed);
      check(network.run<float>(views(std::as_const(in).data(), shapes, network.inputs()),
                               views(out.data(), sizes.outputs, network.outputs()), scratch,
                               context, count_saturations_ ? &saturations : nullptr),
            model_);
      output.write(out.data(), out.size() * sizeof(float));
    } while (!input.peek(1).empty());
    output.commit();
    if (count_saturations_) std::fprintf(stderr, "%zu saturated samples\n", saturations);
  }

  bool count_saturations_ = false;
  std::string model_;
  std::string input_;
  std::string output_;
  std::string size_;
};

const Registration<Infer> infer_command("infer", "Run a network on raw floats");

}  // namespace
}  // namespace pelnet::cli
