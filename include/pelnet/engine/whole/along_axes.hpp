// Softmax, layer normalisation and reductions over neighbouring axes of a whole tensor.
#pragma once

#include "pelnet/engine/lines.hpp"
#include "pelnet/engine/whole/whole.hpp"

namespace pelnet::detail::whole {

template <class Op>
class AlongAxes : public Operator {
 public:
  Status read(const WholeLayer& at) {
    PELNET_TRY_VALUE(op, Op::read(at));
    op_ = std::move(op);
    PELNET_TRY(at.axis(first_));
    last_ = first_;
    return at.layer.read("last_axis", first_, TensorShape::max_rank - 1, &last_);
  }

  Needs measure(const Run& run) const override {
    TensorShape shape = in(run).shape();
    PELNET_TRY(check_axis(shape, last_));
    const std::uint64_t length = shape.count(first_, last_ + 1);
    if (length > max_line) return refuse("it takes at most ", max_line, " elements together");
    if (Op::reduces) std::fill(shape.sides + first_, shape.sides + last_ + 1, 1);
    PELNET_TRY(gives(run, shape).status());
    return length * sizeof(LineRow) * static_cast<std::uint64_t>(workers(run));
  }

  void compute(const Run& run) const override {
    const TensorShape& shape = in(run).shape();
    const auto length = static_cast<int>(shape.count(first_, last_ + 1));
    const auto inner = static_cast<std::ptrdiff_t>(shape.count(last_ + 1));
    const int lines = line_count(run), kept = Op::reduces ? 1 : length;
    parallel_for(run.context, ceil_div(lines, max_lanes), [&](int index, int worker) {
      LineRow* const rows =
          static_cast<LineRow*>(run.scratch.data) + std::ptrdiff_t{worker} * length;
      // Spare lanes repeat the last line.
      const auto starts = [&](int each, std::ptrdiff_t(&offsets)[max_lanes]) {
        for (int x = 0; x < max_lanes; ++x) {
          const int line = std::min(index * max_lanes + x, lines - 1);
          offsets[x] = line / inner * inner * each + line % inner;
        }
      };
      with_element(in(run), [&](auto element) {
        using T = decltype(element);
        const T* const from = in(run).template as<T>();
        T* const to = out(run).template as<T>();
        std::ptrdiff_t offsets[max_lanes];
        starts(length, offsets);
        for (int i = 0; i < length; ++i) {
          for (int x = 0; x < max_lanes; ++x) rows[i][x] = from[offsets[x] + i * inner];
        }
        op_(table_at<LineKernels>(run.level), rows, length);
        starts(kept, offsets);
        for (int i = 0; i < kept; ++i) {
          for (int x = 0; x < max_lanes; ++x)
            to[offsets[x] + i * inner] = static_cast<T>(rows[i][x]);
        }
      });
    });
  }

 private:
  int line_count(const Run& run) const {
    const TensorShape& shape = in(run).shape();
    return static_cast<int>(shape.count(0, first_) * shape.count(last_ + 1));
  }
  int workers(const Run& run) const {
    return std::min(worker_count(run.context), ceil_div(line_count(run), max_lanes));
  }

  Op op_{};
  int first_ = 0, last_ = 0;
};

struct Softmax final : AlongAxes<Softmaxing> {
  static constexpr const char* op = "softmax";
};

struct LayerNorm final : AlongAxes<Normalising> {
  static constexpr const char* op = "layer_norm";
};

struct Reduce final : AlongAxes<Reducing> {
  static constexpr const char* op = "reduce";
};

}  // namespace pelnet::detail::whole
