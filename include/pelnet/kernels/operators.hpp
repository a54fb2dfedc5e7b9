// Single operators in float, for building and checking a network by hand.
//
// A Matrix has one row for each position or token and one column for each channel. Each operator
// is a template over the instruction set that runs it; Isa::automatic takes the best. Float results
// may differ in the last bits between instruction sets. For speed, or for integers, use Network.
#pragma once

#include <algorithm>
#include <cmath>

#include "pelnet/core/overlap.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/kernels/float_math.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet {

using Matrix = Plane<float>;
using ConstMatrix = Plane<const float>;

/// The geometry of a convolution. Its input has `width` x `height` positions, in raster order.
struct Window {
  int width = 1;
  int height = 1;
  int kernel_width = 1;
  int kernel_height = 1;
  int pads[4] = {};  ///< The zeros above, to the left, below and to the right.
};

namespace detail {

/// These are the operators without their checks. The matrices must fit each other.
struct FloatOperators {
  const FloatKernels& kernels;

  void convolution(ConstMatrix x, const Window& window, ConstMatrix weights, const float* bias,
                   Matrix y) const {
    const int top = window.pads[0];
    const int left = window.pads[1];
    const int right = window.pads[3];
    const int output_width = left + window.width + right - window.kernel_width + 1;
    for (int position = 0; position < y.height; ++position) {
      float* const out = y.row(position);
      for (int c = 0; c < y.width; ++c) out[c] = bias != nullptr ? bias[c] : 0;
      for (int tap = 0; tap < window.kernel_width * window.kernel_height; ++tap) {
        const int row = position / output_width + tap / window.kernel_width - top;
        const int column = position % output_width + tap % window.kernel_width - left;
        if (row < 0 || row >= window.height || column < 0 || column >= window.width) continue;
        const float* const in = x.row(row * window.width + column);
        for (int c = 0; c < y.width; ++c)
          out[c] += kernels.dot(in, &weights.at(tap * x.width, c), x.width);
      }
    }
  }

  void dense(ConstMatrix x, ConstMatrix weights, const float* bias, Matrix y) const {
    convolution(x, Window{x.height}, weights, bias, y);
  }

  /// `scores` has room for one float for each key.
  void attention(ConstMatrix queries, ConstMatrix keys, ConstMatrix values, Matrix y,
                 float* scores) const {
    const float scale = 1 / std::sqrt(static_cast<float>(keys.width));
    for (int q = 0; q < queries.height; ++q) {
      for (int i = 0; i < keys.height; ++i) {
        scores[i] = scale * kernels.dot(queries.row(q), keys.row(i), keys.width);
      }
      kernels.softmax(scores, keys.height, scores);
      std::fill_n(y.row(q), y.width, 0.0F);
      for (int i = 0; i < keys.height; ++i)
        kernels.add_scaled(values.row(i), scores[i], y.width, y.row(q));
    }
  }

  void prelu(ConstMatrix x, const float* slopes, Matrix y) const {
    for (int i = 0; i < x.height; ++i) kernels.prelu(x.row(i), slopes, x.width, y.row(i));
  }
};

inline Status check_matrix(ConstMatrix m, const char* name, long long rows, long long columns) {
  if (m.data == nullptr || m.empty()) return Status(Error::invalid_argument, name, " is empty");
  if (m.height == rows && m.width == columns) return {};
  return Status(Error::invalid_argument, name, " has ", m.height, " rows of ", m.width,
                "; expected ", rows, " rows of ", columns);
}

/// Checks that `y` has the shape of `x`, and calls `op(kernels, row)` for each row.
template <class Op>
Status each_row(Isa isa, ConstMatrix x, Matrix y, const Op& op) {
  PELNET_TRY(check_matrix(x, "the input", x.height, x.width));
  PELNET_TRY(check_matrix(y, "the output", x.height, x.width));
  if (overlaps_shifted(y, x)) return in_place("this operator", "part of the input");
  PELNET_TRY_VALUE(kernels, find_kernels<FloatKernels>(Context{1, isa}));
  for (int i = 0; i < x.height; ++i) op(*kernels, i);
  return {};
}

}  // namespace detail

/// `weights` has a row for each output channel, which is [kernel row][kernel column][input
/// channel]. `bias` may be null. The stride is 1, and `y` must not overlap `x`.
template <Isa isa = Isa::automatic>
Status convolution(ConstMatrix x, const Window& window, ConstMatrix weights, const float* bias,
                   Matrix y) {
  const int* pads = window.pads;
  const long long width = 1LL + window.width + pads[1] + pads[3] - window.kernel_width;
  const long long height = 1LL + window.height + pads[0] + pads[2] - window.kernel_height;
  if (std::min(window.kernel_width, window.kernel_height) < 1 || std::min(width, height) < 1 ||
      std::max(window.kernel_width, window.kernel_height) > max_picture_side ||
      std::max(width, height) > INT32_MAX) {
    return Status(Error::invalid_argument, "the kernel does not fit the padded input");
  }
  PELNET_TRY(detail::check_matrix(x, "the input", 1LL * window.width * window.height, x.width));
  PELNET_TRY(detail::check_matrix(y, "the output", width * height, y.width));
  PELNET_TRY(detail::check_matrix(weights, "the weight matrix", y.width,
                                  1LL * window.kernel_width * window.kernel_height * x.width));
  PELNET_TRY(detail::check_apart("convolution", y, x, "the input"));
  PELNET_TRY_VALUE(kernels, detail::find_kernels<detail::FloatKernels>(Context{1, isa}));
  detail::FloatOperators{*kernels}.convolution(x, window, weights, bias, y);
  return {};
}

/// Computes y = x * transposed(weights) + bias, as PyTorch's Linear does. `bias` may be null.
template <Isa isa = Isa::automatic>
Status dense(ConstMatrix x, ConstMatrix weights, const float* bias, Matrix y) {
  return convolution<isa>(x, Window{x.height}, weights, bias, y);
}

inline std::size_t attention_scratch_size(int keys) {
  detail::Arena arena;
  arena.take<float>(static_cast<std::size_t>(std::max(keys, 0)));
  return arena.size();
}

/// Computes y = softmax(queries * transposed(keys) / sqrt(key channels)) * values. `y` may be
/// `queries`.
template <Isa isa = Isa::automatic>
Status attention(ConstMatrix queries, ConstMatrix keys, ConstMatrix values, Matrix y,
                 Scratch scratch) {
  PELNET_TRY(detail::check_matrix(keys, "the key matrix", keys.height, keys.width));
  PELNET_TRY(detail::check_matrix(queries, "the query matrix", queries.height, keys.width));
  PELNET_TRY(detail::check_matrix(values, "the value matrix", keys.height, values.width));
  PELNET_TRY(detail::check_matrix(y, "the output", queries.height, values.width));
  PELNET_TRY(detail::check_apart("attention", y, keys, "the keys"));
  PELNET_TRY(detail::check_apart("attention", y, values, "the values"));
  if (detail::overlaps_shifted(y, queries))
    return detail::in_place("attention", "part of the queries");
  PELNET_TRY(detail::check_scratch(scratch, attention_scratch_size(keys.height)));
  PELNET_TRY_VALUE(kernels, detail::find_kernels<detail::FloatKernels>(Context{1, isa}));
  float* scores = detail::Arena(scratch).take<float>(static_cast<std::size_t>(keys.height));
  detail::FloatOperators{*kernels}.attention(queries, keys, values, y, scores);
  return {};
}

/// Takes the softmax of each row. `y` may be `x`.
template <Isa isa = Isa::automatic>
Status softmax(ConstMatrix x, Matrix y) {
  return detail::each_row(
      isa, x, y, [&](auto& kernels, int i) { kernels.softmax(x.row(i), x.width, y.row(i)); });
}

/// `slopes` has one slope for each channel. `y` may be `x`.
template <Isa isa = Isa::automatic>
Status prelu(ConstMatrix x, const float* slopes, Matrix y) {
  if (slopes == nullptr) return Status(Error::invalid_argument, "the slopes are null");
  return detail::each_row(
      isa, x, y, [&](auto& kernels, int i) { kernels.prelu(x.row(i), slopes, x.width, y.row(i)); });
}

/// `y` may be `x`.
template <Isa isa = Isa::automatic>
Status sigmoid(ConstMatrix x, Matrix y) {
  return detail::each_row(
      isa, x, y, [&](auto& kernels, int i) { kernels.sigmoid(x.row(i), x.width, y.row(i)); });
}

}  // namespace pelnet
