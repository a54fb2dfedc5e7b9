// Converts between the elements of a buffer and "values": words that hold one sample each, in the
// model's own numbers.
#pragma once

#include "pelnet/engine/run/stage.hpp"
#include "pelnet/kernels/ports.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::detail {

/// This many samples are converted at a time. They stay in the first-level cache.
inline constexpr int transfer_chunk = 256;

/// Reads `count` elements, `stride` apart, from element `offset` on. It fills `values` up to whole
/// vectors. `zero` is the zero point.
inline void read_values(const Buffer& from, std::ptrdiff_t offset, std::ptrdiff_t stride, int count,
                        int zero, const PortKernels& kernels, Word* values) {
  PELNET_ASSERT(count <= transfer_chunk);
  const std::byte* const first = from.view.data + offset * from.element_bytes();
  const auto* const shorts = reinterpret_cast<const std::int16_t*>(first);
  if (from.floats && stride == 1) {
    std::memcpy(values, first, static_cast<std::size_t>(count) * sizeof(Word));
  } else if (from.floats) {
    for (int i = 0; i < count; ++i) std::memcpy(values + i, first + i * stride * 4, sizeof(Word));
  } else if (stride == 1) {
    convert_row(shorts, count, values);
  } else {
    for (int i = 0; i < count; ++i) values[i] = shorts[i * stride];
  }
  std::fill(values + count, values + round_up(count, max_lanes), 0);
  if (from.unit != 0) kernels.from_floats(values, count, from.unit, zero);
}

/// This is the reverse, for values that fit the buffer's type. It may overwrite `values`.
inline void write_values(Word* values, int count, int zero, const PortKernels& kernels,
                         const Buffer& to, std::ptrdiff_t offset, std::ptrdiff_t stride) {
  PELNET_ASSERT(count <= transfer_chunk);
  if (to.unit != 0) kernels.to_floats(values, count, 1 / to.unit, zero);
  std::byte* const first = to.view.data + offset * to.element_bytes();
  auto* const shorts = reinterpret_cast<std::int16_t*>(first);
  if (to.floats && stride == 1) {
    std::memcpy(first, values, static_cast<std::size_t>(count) * sizeof(Word));
  } else if (to.floats) {
    for (int i = 0; i < count; ++i) std::memcpy(first + i * stride * 4, values + i, sizeof(Word));
  } else if (stride == 1) {
    convert_row(values, count, shorts);
  } else {
    for (int i = 0; i < count; ++i) shorts[i * stride] = static_cast<std::int16_t>(values[i]);
  }
}

enum class Transfer { from_host, to_host };

/// Copies between a tensor of the host's, which may have any strides, and a dense buffer.
class TransferStage final : public Stage {
 public:
  TransferStage(Format format, Transfer direction) : format_(format), direction_(direction) {}

  ScratchNeed measure(const StageCall& call) const override {
    out(call).view.shape = in(call).shape();
    return std::uint64_t{0};
  }

  void compute(const StageCall& call) const override {
    const PortKernels& kernels = table_at<PortKernels>(call.level);
    const bool from_host = direction_ == Transfer::from_host;
    const RawView host = with_merged_axes(from_host ? in(call).view : out(call).view);
    const int length = host.shape.sides[host.shape.rank - 1];
    const std::ptrdiff_t host_stride = host.strides[host.shape.rank - 1];
    const std::ptrdiff_t in_stride = from_host ? host_stride : 1;
    const std::ptrdiff_t out_stride = from_host ? 1 : host_stride;
    std::ptrdiff_t dense_offset = 0;
    for_each_line(host, [&](std::ptrdiff_t line_offset) {
      for (int first = 0; first < length; first += transfer_chunk) {
        const int count = std::min(transfer_chunk, length - first);
        const std::ptrdiff_t host_offset = line_offset + first * host_stride;
        const std::ptrdiff_t in_offset = from_host ? host_offset : dense_offset;
        const std::ptrdiff_t out_offset = from_host ? dense_offset : host_offset;
        Word values[transfer_chunk];
        read_values(in(call), in_offset, in_stride, count, format_.zero, kernels, values);
        saturate(values, count);
        write_values(values, count, format_.zero, kernels, out(call), out_offset, out_stride);
        dense_offset += count;
      }
    });
  }

 private:
  void saturate(Word* values, int count) const {
    if (format_.type == Sample::f32) return;
    const Word least = format_.least();
    const Word most = format_.most();
    for (int i = 0; i < count; ++i) values[i] = std::clamp(values[i], least, most);
  }

  Format format_;
  Transfer direction_;
};

}  // namespace pelnet::detail
