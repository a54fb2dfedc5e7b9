// Picture layers that stream together, from and to buffers of [picture][channel][row][column].
#pragma once

#include "pelnet/engine/engine.hpp"
#include "pelnet/engine/transfer.hpp"

namespace pelnet::detail {

class StreamStage final : public Stage {
 public:
  StreamStage(Plan plan, std::vector<int> output_channels)
      : engine_(std::move(plan)), output_channels_(std::move(output_channels)) {}

  std::size_t least_scratch(const Context& context) const override {
    return engine_.scratch_size(context);
  }

  Result<std::uint64_t> measure(const Run& run) const override {
    const Plan& plan = engine_.plan();
    const int pictures = in(run).shape().sides[0];
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      const Node& node = plan.node(plan.inputs[i]);
      const TensorShape& shape = in(run, i).shape();
      if (shape.rank == 4 && shape.sides[0] == pictures && shape.sides[1] == node.channels &&
          std::max(shape.sides[2], shape.sides[3]) <= longest_side)
        continue;
      return Status(Error::invalid_argument, "layer '", plan.layers[node.layer].name,
                    "' has the shape ", ShapeText(shape), ", which is not ", pictures,
                    " pictures of ", node.channels, " channels");
    }
    PELNET_TRY(engine_.measure(
        InputSizes{*this, run}, run.free, run.scratch, [&](const TileRunner& runner) {
          for (std::size_t i = 0; i < outputs.size(); ++i) {
            const Size size = runner.size(plan.outputs[i]);
            out(run, i).view.shape = {pictures, output_channels_[i], size.height, size.width};
          }
        }));
    return std::uint64_t{engine_.scratch_size(run.context)};
  }

  void compute(const Run& run) const override {
    const Plan& plan = engine_.plan();
    const PortKernels& kernels = table_at<PortKernels>(run.level);
    const InputSizes sizes{*this, run};
    Size whole;
    static_cast<void>(engine_.measure(sizes, run.free, run.scratch, [&](const TileRunner& runner) {
      whole = runner.size(plan.last());
    }));
    for (int picture = 0; picture < in(run).shape().sides[0]; ++picture) {
      const auto load = [&](const WordRow& row, int /*worker*/) {
        const auto port = static_cast<std::size_t>(row.port);
        load_row({in(run, port), plan.node(plan.inputs[port]).format, kernels, picture}, row);
      };
      const auto store = [&](const WordRow& row, int /*worker*/) {
        const auto port = static_cast<std::size_t>(row.port);
        store_row({out(run, port), plan.node(plan.outputs[port]).format, kernels, picture}, row);
      };
      engine_.run_measured(sizes, run.free, {0, 0, whole.width, whole.height}, load, store,
                           run.scratch, run.context, run.level, run.saturations);
    }
  }

 private:
  /// Times the greatest change of resolution, it still fits an int.
  static constexpr int longest_side = 1 << 18;

  struct InputSizes {
    const StreamStage& stage;
    const Run& run;

    Size operator()(int input) const {
      const TensorShape& shape = stage.in(run, static_cast<std::size_t>(input)).shape();
      return {shape.sides[3], shape.sides[2]};
    }
  };

  struct End {
    const Buffer& buffer;
    Format format;
    const PortKernels& kernels;
    int picture;

    int channels() const { return buffer.shape().sides[1]; }
    std::ptrdiff_t step() const { return buffer.view.strides[3]; }
    std::ptrdiff_t offset(int channel, const WordRow& row, int x) const {
      const std::ptrdiff_t* const strides = buffer.view.strides;
      return picture * strides[0] + channel * strides[1] + row.y * strides[2] +
             (row.x + x) * step();
    }
  };

  static void load_row(const End& from, const WordRow& row) {
    const int each = samples_in_word(from.format.type);
    for (int x = 0; x < row.count; x += transfer_run) {
      const int count = std::min(transfer_run, row.count - x);
      for (int first = 0; first < from.channels(); first += each) {
        Word values[4][transfer_run];
        for (int c = 0; c < each; ++c) {
          if (first + c >= from.channels()) {
            std::fill_n(values[c], round_up(count, max_lanes), 0);
          } else {
            read_values(from.buffer, from.offset(first + c, row, x), from.step(), count,
                        from.format.zero, from.kernels, values[c]);
          }
        }
        from.kernels.pack(values[0], transfer_run, from.format.type, count,
                          row.plane(first / each) + x);
      }
    }
  }

  static void store_row(const End& to, const WordRow& row) {
    const int each = samples_in_word(to.format.type);
    for (int x = 0; x < row.count; x += transfer_run) {
      const int count = std::min(transfer_run, row.count - x);
      for (int c = 0; c < to.channels(); ++c) {
        Word values[transfer_run];
        to.kernels.unpack(row.plane(c / each) + x, to.format.type, c % each, count, values);
        write_values(values, count, to.format.zero, to.kernels, to.buffer, to.offset(c, row, x),
                     to.step());
      }
    }
  }

  Engine engine_;
  std::vector<int> output_channels_;
};

}  // namespace pelnet::detail
