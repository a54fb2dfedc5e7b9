// Runs any model, such as an imported one, on the host's tensors or planes.
#pragma once

#include "pelnet/core/overlap.hpp"
#include "pelnet/engine/run/program.hpp"
#include "pelnet/model/model.hpp"
#if !defined(PELNET_DISPATCH)
#include "pelnet/engine/compile_network.hpp"
#endif

namespace pelnet {
namespace detail {

#if defined(PELNET_DISPATCH)
// The code that compiles models is slow to build, so pelnet::dispatch holds it (src/planner.cpp).
Result<Program> make_program(const ModelData& model);
#else
inline Result<Program> make_program(const ModelData& model) { return compile_for_network(model); }
#endif

}  // namespace detail

/// A view of `channels` planes that are shaped like `first`. Each lies `channel_stride` samples
/// after the one before.
template <class T>
struct Features {
  Plane<T> first;
  int channels = 1;
  std::ptrdiff_t channel_stride = 0;

  T* row(int channel, int y) const { return first.row(y) + channel * channel_stride; }
};

/// An input or an output, with its name and order of axes as the ONNX file had them.
struct NetworkPort {
  std::string name;
  /// 0 stands for a side that may vary. An output's sides come from `Network::measure`.
  TensorShape shape;
  /// An integer model's own number is value * unit + zero_point.
  int unit = 1;
  int zero_point = 0;
  int channel_axis = -1;  ///< For a picture it is 1, or 3 with channels last. Otherwise it is -1.
};

/// The shapes that a call gives and the scratch that it needs, for inputs of some shapes.
struct NetworkSizes {
  std::vector<TensorShape> outputs;
  std::size_t scratch_size = 0;
};

/// A network is immutable, so any number of threads may share one.
class Network {
 public:
  static Result<Network> create(const Model& model) {
    return detail::allocating([&]() -> Result<Network> {
      PELNET_TRY_VALUE(program, detail::make_program(model.data()));
      return Network(std::move(program));
    });
  }

  /// Passes on the error of a model that did not load.
  static Result<Network> create(const Result<Model>& model) {
    return model ? create(*model) : model.status();
  }

  const std::vector<NetworkPort>& inputs() const { return state_->inputs; }
  const std::vector<NetworkPort>& outputs() const { return state_->outputs; }
  Result<std::size_t> input_index(std::string_view name) const {
    return find(inputs(), name, "input");
  }
  Result<std::size_t> output_index(std::string_view name) const {
    return find(outputs(), name, "output");
  }
  /// Integer models give the same bits everywhere; float models do not.
  bool bit_exact() const { return !program().is_float; }

  /// This is for set-up, since it allocates. `shapes` are in the order of `inputs()`. Sizes for
  /// which the model does not hold are an error.
  Result<NetworkSizes> measure(ListView<TensorShape> shapes, const Context& context = {}) const {
    return detail::allocating([&]() -> Result<NetworkSizes> {
      PELNET_TRY(check_count(shapes.size(), inputs(), "inputs"));
      std::vector<std::byte> scratch(program().measuring_scratch());
      detail::ProgramCall call(program(), scratch, context);
      for (std::size_t i = 0; i < shapes.size(); ++i) {
        const detail::Port& port = program().inputs[i];
        PELNET_TRY(check_shape(shapes[i], port));
        call[port].view = port.in_model_order({nullptr, shapes[i]});
      }
      PELNET_TRY_VALUE(bytes, call.measure());
      NetworkSizes sizes{{}, std::max(bytes, program().least_scratch(context))};
      for (const detail::Port& port : program().outputs) {
        PELNET_TRY(check_shape(call[port].shape(), port));
        sizes.outputs.push_back(port.in_host_order(call[port].view).shape);
      }
      return sizes;
    });
  }

  /// T is float, for real values with any model, or std::int16_t, for an integer model's own
  /// numbers. No output may overlap an input.
  ///
  /// If `saturations` is not null, the call adds to it the number of samples, in the inputs and in
  /// every layer, that lie at an end of their integer range. That takes time, and a sample may
  /// count twice where the halos of tiles overlap.
  template <class T>
  Status run(ListView<TensorView<const detail::Same<T>>> in,
             ListView<TensorView<detail::Same<T>>> out, Scratch scratch,
             const Context& context = {}, std::size_t* saturations = nullptr) const {
    PELNET_TRY(check_count(in.size(), inputs(), "inputs"));
    PELNET_TRY(check_count(out.size(), outputs(), "outputs"));
    return run_views<T>(in, out, AxisOrder::host, scratch, context, saturations);
  }

  // The rest is for a model with one picture in and one out. It takes planes, whatever the order of
  // axes in the ONNX file.

  int input_channels() const { return program().inputs[0].channels; }
  int output_channels() const { return program().outputs[0].channels; }
  /// This is enough for every size, unless the model takes whole tensors. Then `measure` has the
  /// answer.
  std::size_t scratch_size(const Context& context = {}) const {
    return program().least_scratch(context);
  }
  Result<Size> output_size(Size input, Scratch scratch) const {
    if (std::min(input.width, input.height) < 1 ||
        std::max(input.width, input.height) > max_picture_side) {
      return Status(Error::invalid_argument, "the input's sides must be 1..", max_picture_side);
    }
    if (inputs().size() + outputs().size() > 2 || input_channels() == 0 || output_channels() == 0)
      return Status(Error::invalid_argument, "the model does not turn one picture into one");
    PELNET_TRY(detail::check_scratch(scratch, scratch_size()));
    detail::ProgramCall call(program(), scratch, {});
    call[program().inputs[0]].view.shape = {1, input_channels(), input.height, input.width};
    PELNET_TRY(call.measure().status());
    const TensorShape& made = call[program().outputs[0]].shape();
    return Size{made.sides[detail::nchw::column], made.sides[detail::nchw::row]};
  }

  template <class T>
  Status run(const Features<const detail::Same<T>>& input, const Features<T>& output,
             Scratch scratch, const Context& context = {}) const {
    PELNET_TRY(detail::check_plane(input.first, "the input"));
    PELNET_TRY(detail::check_plane(output.first, "the output"));
    PELNET_TRY_VALUE(made, output_size({input.first.width, input.first.height}, scratch));
    if (input.channels != input_channels() || output.channels != output_channels() ||
        output.first.width != made.width || output.first.height != made.height) {
      return Status(Error::invalid_argument, "the model turns ", input_channels(),
                    " channels of this size into ", output_channels(), " of ", made.width, "x",
                    made.height);
    }
    return run_views<T>({view_of(input)}, {view_of(output)}, AxisOrder::model, scratch, context,
                        /*saturations=*/nullptr);
  }

 private:
  /// A caller's tensors have their axes as the ONNX file had them, or in the model's own order.
  enum class AxisOrder { host, model };

  struct State {
    detail::Program program;
    std::vector<NetworkPort> inputs;
    std::vector<NetworkPort> outputs;
  };

  explicit Network(detail::Program program) {
    State state;
    for (const detail::Port& port : program.inputs) state.inputs.push_back(describe(port));
    for (const detail::Port& port : program.outputs) state.outputs.push_back(describe(port));
    state.program = std::move(program);
    state_ = std::make_shared<const State>(std::move(state));
  }

  static NetworkPort describe(const detail::Port& port) {
    constexpr int channel_axis = detail::nchw::channel;
    NetworkPort described{port.name, {}, port.unit, port.format.zero};
    TensorShape shape;
    if (port.is_picture()) {
      shape = {0, port.channels, 0, 0};
      described.channel_axis = port.host_axis.empty() ? channel_axis : port.host_axis[channel_axis];
    }
    for (std::size_t a = 0; a < port.shape.size(); ++a)
      shape.sides[a] = port.shape[a].is_constant() ? port.shape[a]() : 0;
    shape.rank = std::max(shape.rank, static_cast<int>(port.shape.size()));
    described.shape = port.in_host_order({nullptr, shape}).shape;
    return described;
  }

  const detail::Program& program() const { return state_->program; }

  static Result<std::size_t> find(const std::vector<NetworkPort>& ports, std::string_view name,
                                  const char* kind) {
    for (std::size_t i = 0; i < ports.size(); ++i) {
      if (ports[i].name == name) return i;
    }
    return Status(Error::invalid_argument, "the model has no ", kind, " '", name, "'");
  }

  static Status check_count(std::size_t count, const std::vector<NetworkPort>& ports,
                            const char* kind) {
    if (count == ports.size()) return {};
    return Status(Error::invalid_argument, "the model has ", ports.size(), " ", kind, ", not ",
                  count);
  }

  static Status check_shape(const TensorShape& shape, const detail::Port& port) {
    // A picture that streams is never whole in scratch, so it may be far larger than a buffer.
    constexpr std::int64_t most_elements = std::int64_t{1} << 44;
    // The rank is 0 if the model does not state it.
    const auto stated_rank = static_cast<int>(std::max(port.model_axis.size(), port.shape.size()));
    const int rank = port.is_picture() ? detail::nchw::rank : stated_rank;
    if (detail::sane(shape, most_elements) && (rank == 0 || shape.rank == rank)) return {};
    return Status(Error::invalid_argument, "'", port.name, "' cannot have the shape ",
                  detail::ShapeText(shape), "; it has ", rank, " axes, and none is empty");
  }

  template <class T>
  static TensorView<T> view_of(const Features<T>& features) {
    TensorView<T> view(features.first.data,
                       {1, features.channels, features.first.height, features.first.width});
    view.strides[detail::nchw::channel] = features.channel_stride;
    view.strides[detail::nchw::row] = features.first.stride;
    return view;
  }

  template <class T>
  Result<detail::Buffer> buffer_of(const TensorView<T>& given, const detail::Port& port,
                                   AxisOrder order) const {
    if (given.data == nullptr)
      return Status(Error::invalid_argument, "'", port.name, "' has no data");
    PELNET_TRY(check_shape(given.shape, port));
    // Inputs and outputs share one type of buffer. No stage writes to an input.
    auto* const data =
        reinterpret_cast<std::byte*>(const_cast<std::remove_const_t<T>*>(given.data));
    detail::RawView view(data, given.shape);
    std::copy_n(given.strides, TensorShape::max_rank, view.strides);
    detail::Buffer buffer;
    buffer.view = order == AxisOrder::host ? port.in_model_order(view) : view;
    buffer.floats = sizeof(T) == sizeof(float);
    if (buffer.floats && bit_exact()) buffer.unit = static_cast<float>(port.unit);
    return buffer;
  }

  template <class T>
  Status run_views(ListView<TensorView<const T>> in, ListView<TensorView<T>> out, AxisOrder order,
                   Scratch scratch, const Context& context, std::size_t* saturations) const {
    static_assert(std::is_same_v<T, float> || std::is_same_v<T, std::int16_t>);
    using namespace detail;
    if (std::is_integral_v<T> && !bit_exact())
      return Status(Error::invalid_argument, "a float model takes floats");
    PELNET_TRY_VALUE(level, find_level(context));
    PELNET_TRY(check_scratch(scratch, scratch_size(context)));
    ProgramCall call(program(), scratch, context);
    for (std::size_t i = 0; i < in.size(); ++i) {
      PELNET_TRY_VALUE(buffer, buffer_of(in[i], program().inputs[i], order));
      call[program().inputs[i]] = buffer;
    }
    PELNET_TRY_VALUE(bytes, call.measure());
    PELNET_TRY(check_scratch(scratch, bytes));
    for (std::size_t i = 0; i < out.size(); ++i) {
      const Port& port = program().outputs[i];
      PELNET_TRY_VALUE(buffer, buffer_of(out[i], port, order));
      if (buffer.shape() != call[port].shape()) {
        return Status(Error::invalid_argument, "output '", port.name, "' is ",
                      ShapeText(out[i].shape), ", where the model gives ",
                      ShapeText(port.in_host_order(call[port].view).shape));
      }
      call[port] = buffer;
      for (const Port& input : program().inputs) {
        if (buffers_overlap(buffer, call[input])) return in_place("a network", "an input");
      }
    }
    std::atomic<std::size_t> count{0};
    call.compute(level, saturations != nullptr ? &count : nullptr);
    if (saturations != nullptr) *saturations += count;
    return {};
  }

  std::shared_ptr<const State> state_;
};

}  // namespace pelnet
