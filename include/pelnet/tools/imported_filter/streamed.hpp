// Runs an imported filter that has no layer on whole tensors.
//
// The network sees the whole picture, which is extended to whole positions and by the network's
// border. The engine computes only the region and its halo, row by row, and asks for each row of
// the inputs when it needs it. So every division into regions gives the same bits.
#pragma once

#include <numeric>

#include "pelnet/engine/run/stream_runner.hpp"
#include "pelnet/tools/imported_filter/described_filter.hpp"

namespace pelnet::detail::filter {

class StreamedFilter final : public DescribedFilter {
 public:
  StreamedFilter(Program program, Description description)
      : DescribedFilter(std::move(program), std::move(description)) {}

  PELNET_COLD static Result<SharedFilter> create(Program program, Description description) {
    const auto filter =
        std::make_shared<StreamedFilter>(std::move(program), std::move(description));
    for (const auto& stage : filter->program_.stages) PELNET_TRY(filter->add_stream(*stage));
    filter->find_read_area();
    return SharedFilter(filter);
  }

  ReadArea read_area() const override { return read_area_; }
  std::size_t scratch_size(const Context& context) const override {
    return program_.least_scratch(context);
  }

 private:
  /// The picture is extended by less than this to make whole periods of the network.
  static constexpr int max_period = 4096;

  /// A network has several streams if it has branches that never meet, as for luma and chroma.
  struct FilterStream {
    const StreamRunner* runner = nullptr;
    std::vector<const PortContents*> inputs;  ///< Both are in the order of the stream's own ports.
    std::vector<const PortContents*> outputs;
    /// The luma samples from one position of the plan's last node to the next, along each axis.
    int spacing[2] = {};
  };

  /// Returns null for a buffer that is not the host's.
  static const PortContents* contents_of(int buffer, const std::vector<Port>& ports,
                                         const std::vector<PortContents>& contents) {
    for (std::size_t i = 0; i < ports.size(); ++i) {
      if (ports[i].buffer == buffer) return &contents[i];
    }
    return nullptr;
  }

  static Status needs_blocks(const Stage& stage) {
    return Status(Error::bad_model, "the filter needs whole tensors at layer '", stage.name,
                  "', and states no size of blocks to run in");
  }

  PELNET_COLD Status add_stream(const Stage& stage) {
    FilterStream& stream = streams_.emplace_back();
    stream.runner = stage.stream();
    if (stream.runner == nullptr) return needs_blocks(stage);
    for (const int buffer : stage.inputs) {
      stream.inputs.push_back(contents_of(buffer, program_.inputs, description_.inputs));
      if (stream.inputs.back() == nullptr) return needs_blocks(stage);
    }
    for (const int buffer : stage.outputs) {
      stream.outputs.push_back(contents_of(buffer, program_.outputs, description_.outputs));
      if (stream.outputs.back() == nullptr) return needs_blocks(stage);
    }

    const Plan& plan = stream.runner->plan();
    for (const int axis : {y_axis, x_axis}) {
      stream.spacing[axis] = stream.outputs[0]->spacing;
      if (stream.outputs.size() > 1) {
        // The last node is a pacer. Each of its positions covers several of an output's.
        const Node& first_store = plan.node(plan.nodes.back().inputs[0]);
        stream.spacing[axis] *= first_store.axes[axis].stride;
      }
      const std::int64_t own_period = std::int64_t{stream.spacing[axis]} * plan.period[axis];
      std::int64_t period = std::lcm(std::int64_t{period_[axis]}, own_period);
      for (const auto* ports : {&description_.inputs, &description_.outputs}) {
        for (const PortContents& port : *ports) period = std::lcm(period, port.spacing);
      }
      if (period > max_period)
        return Status(Error::unsupported, "the layers' strides are too varied");
      period_[axis] = static_cast<int>(period);
    }
    return {};
  }

  /// The block and the reach are even, so that they hold for the chroma of 4:2:0 too.
  PELNET_COLD void find_read_area() {
    const int block[2] = {std::lcm(period_[y_axis], 2), std::lcm(period_[x_axis], 2)};
    int reach = 0;
    for (const FilterStream& stream : streams_) {
      const Plan& plan = stream.runner->plan();
      for (const int axis : {y_axis, x_axis}) {
        const std::vector<Span> spans = spans_read(plan, axis, block[axis] / stream.spacing[axis]);
        for (std::size_t i = 0; i < stream.inputs.size(); ++i) {
          const Span read = spans[static_cast<std::size_t>(plan.inputs[i])];
          if (read.empty()) continue;
          const PortContents& input = *stream.inputs[i];
          const Span luma{input_luma(read.first, input), input_luma(read.last, input)};
          reach = std::max(reach, overhang(luma, block[axis]));
        }
      }
    }
    read_area_ = {{block[x_axis], block[y_axis]}, round_up(reach, 2)};
  }

  /// Returns the luma row or column at which a position of an input starts.
  int input_luma(int position, const PortContents& input) const {
    return position * input.spacing - description_.border;
  }

  Status run(const Job& job, const Scratch& scratch, const Context& context) const override {
    const Size output_area{round_up(job.picture.width, period_[x_axis]),
                           round_up(job.picture.height, period_[y_axis])};
    const Size input_area = grown(output_area, description_.border);
    PELNET_TRY_VALUE(variables, measure(input_area, output_area, scratch));
    const PortKernels& kernels = table_at<PortKernels>(job.level);
    for (const FilterStream& stream : streams_) {
      const auto size_of = [&](int port) {
        const int spacing = stream.inputs[static_cast<std::size_t>(port)]->spacing;
        return Size{input_area.width / spacing, input_area.height / spacing};
      };
      const auto load = [&](const WordRow& row, int /*worker*/) {
        load_row(*stream.inputs[static_cast<std::size_t>(row.port)], job, kernels, row);
      };
      const auto store = [&](const WordRow& row, int /*worker*/) {
        store_row(*stream.outputs[static_cast<std::size_t>(row.port)], job, kernels, row);
      };
      stream.runner->run_measured(size_of, variables, positions_of(job.region, stream), load, store,
                                  scratch, context, job.level);
    }
    return {};
  }

  /// Checks that inputs which cover one area give outputs which cover the other.
  Result<SizeVariables> measure(Size input_area, Size output_area, const Scratch& scratch) const {
    ProgramCall call(program_, scratch, {});
    for (std::size_t i = 0; i < program_.inputs.size(); ++i)
      call[program_.inputs[i]].view.shape = planar_shape(description_.inputs[i], input_area);
    PELNET_TRY(call.measure().status());
    for (std::size_t i = 0; i < program_.outputs.size(); ++i) {
      const Port& port = program_.outputs[i];
      const TensorShape wanted = planar_shape(description_.outputs[i], output_area);
      if (call[port].shape() != wanted) return wrong_shape(port, call[port].shape(), wanted);
    }
    return call.variables();
  }

  /// Returns the positions of a stream's last node that touch a region of luma samples.
  static Rect positions_of(const Rect& region, const FilterStream& stream) {
    const int left = region.x / stream.spacing[x_axis];
    const int top = region.y / stream.spacing[y_axis];
    const int right = ceil_div(region.x + region.width, stream.spacing[x_axis]);
    const int bottom = ceil_div(region.y + region.height, stream.spacing[y_axis]);
    return {left, top, right - left, bottom - top};
  }

  void load_row(const PortContents& input, const Job& job, const PortKernels& kernels,
                const WordRow& row) const {
    const int per_word = samples_in_word(input.format.type);
    for (int done = 0; done < row.count; done += transfer_chunk) {
      const LumaRun run{input_luma(row.x + done, input), input_luma(row.y, input), input.spacing,
                        std::min(transfer_chunk, row.count - done)};
      for (int first = 0; first < input.channel_count(); first += per_word) {
        Word values[max_samples_in_word][transfer_chunk];
        for (int part = 0; part < per_word; ++part) {
          const int channel = first + part;
          if (channel < input.channel_count()) {
            job.reader.read(input.channel(channel), input.format, run, values[part]);
          } else {
            std::fill_n(values[part], round_up(run.count, max_lanes), 0);
          }
        }
        Word* const words = row.plane(first / per_word) + done;
        kernels.pack(values[0], transfer_chunk, input.format.type, run.count, words);
      }
    }
  }

  static void store_row(const PortContents& output, const Job& job, const PortKernels& kernels,
                        const WordRow& row) {
    const int per_word = samples_in_word(output.format.type);
    const int spacing = output.spacing;
    for (int done = 0; done < row.count; done += transfer_chunk) {
      const LumaRun run{(row.x + done) * spacing, row.y * spacing, spacing,
                        std::min(transfer_chunk, row.count - done)};
      for (int c = 0; c < output.channel_count(); ++c) {
        if (output.channel(c).content == Content::nothing) continue;
        Word values[transfer_chunk];
        const Word* const words = row.plane(c / per_word) + done;
        kernels.unpack(words, output.format.type, c % per_word, run.count, values);
        job.writer.write(output.channel(c), output.format, run, job.region, values);
      }
    }
  }

  std::vector<FilterStream> streams_;
  /// After this many luma samples along an axis, every layer is in the same phase again.
  int period_[2] = {1, 1};
  ReadArea read_area_;
};

}  // namespace pelnet::detail::filter
