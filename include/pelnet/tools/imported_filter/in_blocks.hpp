// Runs an imported filter block by block, as one with attention or global pooling must be.
//
//        +-------------------+    The network takes a block and the overlap around it. Its outputs
//        |  overlap          |    cover that area, less its border, and only the block is kept.
//        |   +-----------+   |
//        |   |   block   |   |    The blocks lie on a grid that starts at the picture's top left,
//        |   +-----------+   |    whatever the region. So every division into regions gives the
//        +-------------------+    same bits.
#pragma once

#include "pelnet/tools/imported_filter/described_filter.hpp"

namespace pelnet::detail::filter {

class BlockFilter final : public DescribedFilter {
 public:
  BlockFilter(Program program, Description description)
      : DescribedFilter(std::move(program), std::move(description)) {}

  PELNET_COLD static Result<SharedFilter> create(Program program, Description description) {
    const auto filter = std::make_shared<BlockFilter>(std::move(program), std::move(description));
    PELNET_TRY(filter->lay_out());
    return SharedFilter(filter);
  }

  ReadArea read_area() const override {
    return {description_.block, round_up(description_.overlap, 2)};
  }

  /// Each worker runs whole blocks by itself.
  std::size_t scratch_size(const Context& context) const override {
    const auto workers = static_cast<std::size_t>(worker_count(context));
    // A size that nobody can allocate is better than one that has wrapped around.
    return worker_bytes_ <= SIZE_MAX / workers ? worker_bytes_ * workers : SIZE_MAX;
  }

 private:
  /// The dense tensor of an input or an output, in a worker's scratch.
  struct BlockTensor {
    TensorShape shape;  ///< It is in the model's order of axes.
    Size positions{1, 1};
    std::ptrdiff_t channel_stride = 1;
    std::ptrdiff_t row_stride = 0;
    std::ptrdiff_t column_stride = 0;
    std::size_t offset = 0;  ///< It counts bytes from the first tensor.

    std::ptrdiff_t index(int channel, int y, int x) const {
      return channel * channel_stride + y * row_stride + x * column_stride;
    }
  };

  /// The outputs have this many luma samples on each side of the block.
  int output_margin() const { return description_.overlap - description_.border; }

  /// Finds the shape and place of every tensor, and the scratch that a worker needs.
  PELNET_COLD Status lay_out() {
    std::vector<std::byte> scratch(program_.measuring_scratch());
    ProgramCall call(program_, scratch, {});
    const Size input_area = grown(description_.block, description_.overlap);
    for (std::size_t i = 0; i < program_.inputs.size(); ++i) {
      const Port& port = program_.inputs[i];
      const PortContents& contents = description_.inputs[i];
      const TensorShape shape = input_shape(port, contents, input_area);
      PELNET_TRY_VALUE(tensor, add_tensor(port, contents, shape, input_area));
      inputs_.push_back(tensor);
      call[port].view.shape = shape;
    }
    const Result<std::size_t> measured = call.measure();
    if (!measured)
      return Status(Error::bad_model, "the filter cannot run on its blocks: ", measured.message());
    const Size output_area = grown(description_.block, output_margin());
    for (std::size_t i = 0; i < program_.outputs.size(); ++i) {
      const Port& port = program_.outputs[i];
      PELNET_TRY_VALUE(tensor,
                       add_tensor(port, description_.outputs[i], call[port].shape(), output_area));
      outputs_.push_back(tensor);
    }
    program_bytes_ = std::max(*measured, program_.least_scratch({}));
    Arena counter;
    take_memory(counter);
    worker_bytes_ = counter.size();
    return {};
  }

  /// A whole tensor states its shape. A picture's follows from the area.
  PELNET_COLD static TensorShape input_shape(const Port& port, const PortContents& contents,
                                             Size area) {
    if (port.is_picture() && contents.spacing > 0) return planar_shape(contents, area);
    if (port.is_picture()) return {1, port.channels, 1, 1};
    TensorShape shape;
    shape.rank = static_cast<int>(port.shape.size());
    for (std::size_t a = 0; a < port.shape.size(); ++a)
      shape.sides[a] = port.shape[a].is_constant() ? port.shape[a]() : 0;
    return shape;
  }

  /// Checks that a tensor of this shape covers `area`, finds its axes, and gives it memory.
  PELNET_COLD Result<BlockTensor> add_tensor(const Port& port, const PortContents& contents,
                                             const TensorShape& shape, Size area) {
    const int channels = contents.channel_count();
    const bool has_its_axes =
        port.model_axis.empty() || static_cast<int>(port.model_axis.size()) == shape.rank;
    if (!sane(shape) || !has_its_axes)
      return Status(Error::bad_model, "'", port.name, "' cannot have the shape ", ShapeText(shape));
    BlockTensor tensor;
    tensor.shape = shape;
    if (contents.spacing == 0) {
      if (shape.count() != contents.channels.size()) return wrong_shape(port, shape, {channels});
    } else {
      // A picture is always planar in the model. A whole tensor is taken as the ONNX file has it.
      const RawView dense(nullptr, shape);
      RawView view = port.is_picture() ? dense : port.in_host_order(dense);
      const TensorShape wanted = planar_shape(contents, area);
      if (view.shape != wanted && !port.is_picture() && shape.rank == nchw::rank) {
        const std::vector<int> from_channels_last = {0, 3, 1, 2};
        view = permuted(view, from_channels_last);
      }
      if (view.shape != wanted) return wrong_shape(port, shape, wanted);
      tensor.positions = {wanted.sides[nchw::column], wanted.sides[nchw::row]};
      tensor.channel_stride = view.strides[nchw::channel];
      tensor.row_stride = view.strides[nchw::row];
      tensor.column_stride = view.strides[nchw::column];
    }
    const std::uint64_t bytes = dense_bytes(shape.count(), program_.is_float);
    if (tensor_bytes_ + bytes > SIZE_MAX / 4) return out_of_memory();
    tensor.offset = tensor_bytes_;
    tensor_bytes_ += static_cast<std::size_t>(bytes);
    return tensor;
  }

  struct WorkerMemory {
    std::byte* tensors;
    Scratch for_program;
  };

  WorkerMemory take_memory(Arena& arena) const {
    return {arena.take<std::byte>(tensor_bytes_),
            {arena.take<std::byte>(program_bytes_), program_bytes_}};
  }

  Status run(const Job& job, const Scratch& scratch, const Context& context) const override {
    const Size block = description_.block;
    const Rect& region = job.region;
    const int first_column = region.x / block.width;
    const int first_row = region.y / block.height;
    const int columns = ceil_div(region.x + region.width, block.width) - first_column;
    const int rows = ceil_div(region.y + region.height, block.height) - first_row;
    if (std::int64_t{columns} * rows > max_picture_samples)
      return Status(Error::unsupported, "the region has too many blocks");
    parallel_for(context, columns * rows, [&](int index, int worker) {
      const Rect own{(first_column + index % columns) * block.width,
                     (first_row + index / columns) * block.height, block.width, block.height};
      Arena arena(slice(scratch, worker_bytes_, worker));
      run_block(job, own, take_memory(arena));
    });
    return {};
  }

  void run_block(const Job& job, const Rect& block, const WorkerMemory& memory) const {
    const auto buffer_of = [&](const BlockTensor& tensor) {
      return Buffer{{memory.tensors + tensor.offset, tensor.shape}, program_.is_float};
    };
    Context serial;
    serial.isa = job.level;
    ProgramCall call(program_, memory.for_program, serial);
    for (std::size_t i = 0; i < inputs_.size(); ++i) {
      const Buffer buffer = buffer_of(inputs_[i]);
      load(job, block, description_.inputs[i], inputs_[i], buffer);
      call[program_.inputs[i]] = buffer;
    }
    const Result<std::size_t> measured = call.measure();
    PELNET_ASSERT(measured.ok() && *measured <= program_bytes_);
    for (std::size_t i = 0; i < outputs_.size(); ++i)
      call[program_.outputs[i]] = buffer_of(outputs_[i]);
    call.compute(job.level, /*saturations=*/nullptr);
    for (std::size_t i = 0; i < outputs_.size(); ++i)
      store(job, block, description_.outputs[i], outputs_[i], buffer_of(outputs_[i]));
  }

  /// Calls `visit(run, y, x)` for runs that cover a tensor, whose positions start `margin` luma
  /// samples outside the block. (x, y) is the run's first position.
  template <class Visit>
  static void for_each_run(const BlockTensor& tensor, const Rect& block, int margin, int spacing,
                           const Visit& visit) {
    for (int y = 0; y < tensor.positions.height; ++y) {
      for (int x = 0; x < tensor.positions.width; x += transfer_chunk) {
        const LumaRun run{block.x - margin + x * spacing, block.y - margin + y * spacing, spacing,
                          std::min(transfer_chunk, tensor.positions.width - x)};
        visit(run, y, x);
      }
    }
  }

  /// An input with one value for a whole block takes that of the block's first sample.
  void load(const Job& job, const Rect& block, const PortContents& input, const BlockTensor& tensor,
            const Buffer& buffer) const {
    const PortKernels& kernels = table_at<PortKernels>(job.level);
    const int margin = input.spacing > 0 ? description_.overlap : 0;
    for_each_run(tensor, block, margin, input.spacing, [&](const LumaRun& run, int y, int x) {
      for (int c = 0; c < input.channel_count(); ++c) {
        Word values[transfer_chunk];
        job.reader.read(input.channel(c), input.format, run, values);
        write_values(values, run.count, input.format.zero, kernels, buffer, tensor.index(c, y, x),
                     tensor.column_stride);
      }
    });
  }

  void store(const Job& job, const Rect& block, const PortContents& output,
             const BlockTensor& tensor, const Buffer& buffer) const {
    const PortKernels& kernels = table_at<PortKernels>(job.level);
    const Rect kept = intersection(block, job.region);
    const int margin = output_margin();
    for_each_run(tensor, block, margin, output.spacing, [&](const LumaRun& run, int y, int x) {
      for (int c = 0; c < output.channel_count(); ++c) {
        if (output.channel(c).content == Content::nothing) continue;
        Word values[transfer_chunk];
        read_values(buffer, tensor.index(c, y, x), tensor.column_stride, run.count,
                    output.format.zero, kernels, values);
        job.writer.write(output.channel(c), output.format, run, kept, values);
      }
    });
  }

  /// The rectangles overlap.
  static Rect intersection(const Rect& a, const Rect& b) {
    const int left = std::max(a.x, b.x);
    const int top = std::max(a.y, b.y);
    const int right = std::min(a.x + a.width, b.x + b.width);
    const int bottom = std::min(a.y + a.height, b.y + b.height);
    return {left, top, right - left, bottom - top};
  }

  std::vector<BlockTensor> inputs_;  ///< Both are in the order of the program's ports.
  std::vector<BlockTensor> outputs_;
  std::size_t tensor_bytes_ = 0;
  std::size_t program_bytes_ = 0;
  std::size_t worker_bytes_ = 0;
};

}  // namespace pelnet::detail::filter
