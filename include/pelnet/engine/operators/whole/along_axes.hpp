// Softmax, layer normalisation and reductions over neighbouring axes of a whole tensor.
#pragma once

#include "pelnet/engine/operators/shared/lines.hpp"
#include "pelnet/engine/operators/whole/operator.hpp"

namespace pelnet::detail::whole {

/// The tensor is seen as [outer][length][inner], where `length` covers the chosen axes. That gives
/// outer * inner lines, and each job copies `max_lanes` of them side by side for the kernel.
template <class Operation>
class AlongAxes : public Operator {
 public:
  Status read(const WholeLayer& at) {
    PELNET_TRY_VALUE(operation, Operation::read(at));
    operation_ = std::move(operation);
    PELNET_TRY(at.read_axis(first_axis_));
    last_axis_ = first_axis_;
    return at.layer.read("last_axis", first_axis_, TensorShape::max_rank - 1, &last_axis_);
  }

  ScratchNeed measure(const StageCall& call) const override {
    TensorShape shape = in(call).shape();
    PELNET_TRY(check_axis(shape, last_axis_));
    const std::uint64_t length = shape.count(first_axis_, last_axis_ + 1);
    if (length > max_line) return refuse("it takes at most ", max_line, " elements together");
    if (Operation::reduces) std::fill(shape.sides + first_axis_, shape.sides + last_axis_ + 1, 1);
    PELNET_TRY(set_shape(call, shape).status());
    const int workers = std::min(worker_count(call.context), ceil_div(line_count(call), max_lanes));
    return length * sizeof(LineRow) * static_cast<std::uint64_t>(workers);
  }

  void compute(const StageCall& call) const override {
    const TensorShape& shape = in(call).shape();
    const auto length = static_cast<int>(shape.count(first_axis_, last_axis_ + 1));
    const auto inner = static_cast<std::ptrdiff_t>(shape.count(last_axis_ + 1));
    const int output_length = Operation::reduces ? 1 : length;
    const int lines = line_count(call);
    parallel_for(call.context, ceil_div(lines, max_lanes), [&](int job, int worker) {
      LineRow* const rows =
          static_cast<LineRow*>(call.scratch.data) + std::ptrdiff_t{worker} * length;
      std::ptrdiff_t starts[max_lanes];
      const auto find_starts = [&](int line_length) {
        for (int lane = 0; lane < max_lanes; ++lane) {
          // Spare lanes repeat the last line.
          const int line = std::min(job * max_lanes + lane, lines - 1);
          starts[lane] = line / inner * inner * line_length + line % inner;
        }
      };
      with_element_type(in(call), [&](auto element) {
        using T = decltype(element);
        const T* const from = in(call).template as<T>();
        T* const to = out(call).template as<T>();
        find_starts(length);
        for (int i = 0; i < length; ++i) {
          for (int lane = 0; lane < max_lanes; ++lane)
            rows[i][lane] = from[starts[lane] + i * inner];
        }
        operation_(table_at<LineKernels>(call.level), rows, length);
        find_starts(output_length);
        for (int i = 0; i < output_length; ++i) {
          for (int lane = 0; lane < max_lanes; ++lane)
            to[starts[lane] + i * inner] = static_cast<T>(rows[i][lane]);
        }
      });
    });
  }

 private:
  int line_count(const StageCall& call) const {
    const TensorShape& shape = in(call).shape();
    return static_cast<int>(shape.count(0, first_axis_) * shape.count(last_axis_ + 1));
  }

  Operation operation_{};
  int first_axis_ = 0;
  int last_axis_ = 0;
};

struct Softmax final : AlongAxes<SoftmaxOperation> {
  static constexpr const char* op = "softmax";
};

struct LayerNorm final : AlongAxes<LayerNormOperation> {
  static constexpr const char* op = "layer_norm";
};

struct Reduce final : AlongAxes<ReduceOperation> {
  static constexpr const char* op = "reduce";
};

}  // namespace pelnet::detail::whole
