// The stage that runs a stream. Its inputs and outputs are buffers of pictures, in NCHW order.
#pragma once

#include "pelnet/engine/run/stream_runner.hpp"
#include "pelnet/engine/run/transfer.hpp"

namespace pelnet::detail {

class StreamStage final : public Stage {
 public:
  /// An output's node may have more channels than the output, so `output_channels` states them.
  StreamStage(std::shared_ptr<const Plan> plan, std::vector<int> output_channels)
      : runner_(std::move(plan)), output_channels_(std::move(output_channels)) {}

  const StreamRunner* stream() const override { return &runner_; }
  std::size_t measuring_scratch() const override { return runner_.measuring_scratch(); }
  std::size_t least_scratch(const Context& context) const override {
    return runner_.scratch_size(context);
  }

  ScratchNeed measure(const StageCall& call) const override {
    const int pictures = in(call).shape().sides[nchw::batch];
    for (std::size_t i = 0; i < inputs.size(); ++i) PELNET_TRY(check_input(call, i, pictures));
    const auto set_shapes = [&](const TileRunner& measured) {
      *call.work += measured.work() * pictures;
      for (std::size_t i = 0; i < outputs.size(); ++i) {
        const Size size = measured.size(runner_.plan().outputs[i]);
        out(call, i).view.shape = {pictures, output_channels_[i], size.height, size.width};
      }
    };
    PELNET_TRY(runner_.measure(InputSizes{*this, call}, call.variables, call.scratch, set_shapes));
    return std::uint64_t{runner_.scratch_size(call.context)};
  }

  void compute(const StageCall& call) const override {
    const Plan& plan = runner_.plan();
    const PortKernels& kernels = table_at<PortKernels>(call.level);
    const InputSizes sizes{*this, call};
    Rect region;
    const auto set_region = [&](const TileRunner& measured) {
      const Size size = measured.size(plan.last());
      region = {0, 0, size.width, size.height};
    };
    const Status measured = runner_.measure(sizes, call.variables, call.scratch, set_region);
    PELNET_ASSERT(measured.ok());

    for (int picture = 0; picture < in(call).shape().sides[nchw::batch]; ++picture) {
      const auto load = [&](const WordRow& row, int /*worker*/) {
        const auto port = static_cast<std::size_t>(row.port);
        load_row({in(call, port), plan.node(plan.inputs[port]).format, picture}, kernels, row);
      };
      const auto store = [&](const WordRow& row, int /*worker*/) {
        const auto port = static_cast<std::size_t>(row.port);
        store_row({out(call, port), plan.node(plan.outputs[port]).format, picture}, kernels, row);
      };
      runner_.run_measured(sizes, call.variables, region, load, store, call.scratch, call.context,
                           call.level, call.saturations);
    }
  }

 private:
  /// A side of this length, times the greatest change of resolution, still fits an int.
  static constexpr int longest_side = 1 << 18;

  /// This is the `size_of` that the runner asks for.
  struct InputSizes {
    const StreamStage& stage;
    const StageCall& call;

    Size operator()(int port) const {
      const TensorShape& shape = stage.in(call, static_cast<std::size_t>(port)).shape();
      return {shape.sides[nchw::column], shape.sides[nchw::row]};
    }
  };

  /// One picture of a buffer, and the format of the node that loads or stores it.
  struct BufferPicture {
    const Buffer& buffer;
    Format format;
    int picture;

    int channels() const { return buffer.shape().sides[nchw::channel]; }
    std::ptrdiff_t column_stride() const { return buffer.view.strides[nchw::column]; }
    std::ptrdiff_t offset(int channel, int y, int x) const {
      const std::ptrdiff_t* const strides = buffer.view.strides;
      return picture * strides[nchw::batch] + channel * strides[nchw::channel] +
             y * strides[nchw::row] + x * strides[nchw::column];
    }
  };

  Status check_input(const StageCall& call, std::size_t port, int pictures) const {
    const Plan& plan = runner_.plan();
    const Node& node = plan.node(plan.inputs[port]);
    const TensorShape& shape = in(call, port).shape();
    if (shape.rank == nchw::rank && shape.sides[nchw::batch] == pictures &&
        shape.sides[nchw::channel] == node.channels &&
        std::max(shape.sides[nchw::row], shape.sides[nchw::column]) <= longest_side) {
      return {};
    }
    return Status(Error::invalid_argument, "layer '", plan.layers[node.layer].name,
                  "' has the shape ", ShapeText(shape), ", which is not ", pictures,
                  " pictures of ", node.channels, " channels");
  }

  static void load_row(const BufferPicture& from, const PortKernels& kernels, const WordRow& row) {
    const int per_word = samples_in_word(from.format.type);
    for (int x = 0; x < row.count; x += transfer_chunk) {
      const int count = std::min(transfer_chunk, row.count - x);
      for (int first = 0; first < from.channels(); first += per_word) {
        Word values[max_samples_in_word][transfer_chunk];
        for (int part = 0; part < per_word; ++part) {
          const int channel = first + part;
          if (channel < from.channels()) {
            read_values(from.buffer, from.offset(channel, row.y, row.x + x), from.column_stride(),
                        count, from.format.zero, kernels, values[part]);
          } else {
            std::fill_n(values[part], round_up(count, max_lanes), 0);
          }
        }
        Word* const words = row.plane(first / per_word) + x;
        kernels.pack(values[0], transfer_chunk, from.format.type, count, words);
      }
    }
  }

  static void store_row(const BufferPicture& to, const PortKernels& kernels, const WordRow& row) {
    const int per_word = samples_in_word(to.format.type);
    for (int x = 0; x < row.count; x += transfer_chunk) {
      const int count = std::min(transfer_chunk, row.count - x);
      for (int channel = 0; channel < to.channels(); ++channel) {
        Word values[transfer_chunk];
        const Word* const words = row.plane(channel / per_word) + x;
        kernels.unpack(words, to.format.type, channel % per_word, count, values);
        write_values(values, count, to.format.zero, kernels, to.buffer,
                     to.offset(channel, row.y, row.x + x), to.column_stride());
      }
    }
  }

  StreamRunner runner_;
  std::vector<int> output_channels_;
};

}  // namespace pelnet::detail
