// Moves runs of samples between a buffer and words that hold one value each.
#pragma once

#include "pelnet/engine/stage.hpp"
#include "pelnet/kernels/ports.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::detail {

inline constexpr int transfer_run = 256;  ///< samples at a time, which stay in the nearest cache

/// `count` elements from `offset` on, `step` apart, in the model's own numbers.
inline void read_values(const Buffer& from, std::ptrdiff_t offset, std::ptrdiff_t step, int count,
                        int zero, const PortKernels& kernels, Word* values) {
  const std::byte* const first = from.view.data + offset * from.element_bytes();
  const auto* const shorts = reinterpret_cast<const std::int16_t*>(first);
  if (from.floats && step == 1) {
    std::memcpy(values, first, static_cast<std::size_t>(count) * sizeof(Word));
  } else if (from.floats) {
    for (int i = 0; i < count; ++i) std::memcpy(values + i, first + i * step * 4, sizeof(Word));
  } else if (step == 1) {
    convert_row(shorts, count, values);
  } else {
    for (int i = 0; i < count; ++i) values[i] = shorts[i * step];
  }
  std::fill(values + count, values + round_up(count, max_lanes), 0);
  if (from.unit != 0) kernels.from_floats(values, count, from.unit, zero);
}

/// The reverse, for values that fit. It uses them up.
inline void write_values(Word* values, int count, int zero, const PortKernels& kernels,
                         const Buffer& to, std::ptrdiff_t offset, std::ptrdiff_t step) {
  if (to.unit != 0) kernels.to_floats(values, count, 1 / to.unit, zero);
  std::byte* const first = to.view.data + offset * to.element_bytes();
  auto* const shorts = reinterpret_cast<std::int16_t*>(first);
  if (to.floats && step == 1) {
    std::memcpy(first, values, static_cast<std::size_t>(count) * sizeof(Word));
  } else if (to.floats) {
    for (int i = 0; i < count; ++i) std::memcpy(first + i * step * 4, values + i, sizeof(Word));
  } else if (step == 1) {
    convert_row(values, count, shorts);
  } else {
    for (int i = 0; i < count; ++i) shorts[i * step] = static_cast<std::int16_t>(values[i]);
  }
}

/// Calls `line(offset)` for each line along the last axis of a view, in order.
template <class Line>
void for_each_line(const TensorView<std::byte>& view, const Line& line) {
  int index[TensorShape::max_rank] = {};
  for (std::ptrdiff_t offset = 0;;) {
    line(offset);
    int a = view.shape.rank - 2;
    for (; a >= 0 && ++index[a] == view.shape.sides[a]; --a) {
      offset -= view.strides[a] * (index[a] - 1);
      index[a] = 0;
    }
    if (a < 0) return;
    offset += view.strides[a];
  }
}

/// The same elements in the same order, with as few axes as can be, but at least one.
inline TensorView<std::byte> merged(const TensorView<std::byte>& view) {
  TensorView<std::byte> out(view.data, {1});
  for (int a = 0; a < view.shape.rank; ++a) {
    const int side = view.shape.sides[a];
    int last = out.shape.rank - 1;
    if (side == 1) continue;
    if (out.shape.sides[last] > 1 && out.strides[last] != view.strides[a] * side) {
      last = out.shape.rank++;
      out.shape.sides[last] = 1;
    }
    out.shape.sides[last] *= side;
    out.strides[last] = view.strides[a];
  }
  return out;
}

/// Between a tensor of the host's and one without gaps, either way.
class TransferStage final : public Stage {
 public:
  TransferStage(Format format, bool inwards) : format_(format), inwards_(inwards) {}

  Result<std::uint64_t> measure(const Run& run) const override {
    out(run).view.shape = in(run).shape();
    return std::uint64_t{0};
  }

  void compute(const Run& run) const override {
    const PortKernels& kernels = table_at<PortKernels>(run.level);
    const TensorView<std::byte> host = merged((inwards_ ? in(run) : out(run)).view);
    const int length = host.shape.sides[host.shape.rank - 1];
    const std::ptrdiff_t step = host.strides[host.shape.rank - 1];
    std::ptrdiff_t done = 0;
    for_each_line(host, [&](std::ptrdiff_t offset) {
      for (int first = 0; first < length; first += transfer_run) {
        const int count = std::min(transfer_run, length - first);
        const std::ptrdiff_t far = offset + first * step;
        Word values[transfer_run];
        read_values(in(run), inwards_ ? far : done, inwards_ ? step : 1, count, format_.zero,
                    kernels, values);
        for (int i = 0; format_.type != Sample::f32 && i < count; ++i)
          values[i] = std::clamp(values[i], format_.least(), format_.most());
        write_values(values, count, format_.zero, kernels, out(run), inwards_ ? done : far,
                     inwards_ ? 1 : step);
        done += count;
      }
    });
  }

 private:
  Format format_;
  bool inwards_;
};

}  // namespace pelnet::detail
