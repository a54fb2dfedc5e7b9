// One run of a filter network over a plane, or over luma and 4:2:0 chroma together.
#pragma once

#include <cmath>

#include "pelnet/engine/engine.hpp"
#include "pelnet/tools/loop_filter/folding.hpp"
#include "pelnet/tools/loop_filter/levels.hpp"
#include "pelnet/tools/loop_filter/pairs.hpp"

namespace pelnet::detail::filter {

/// Cb and Cr are empty where a lone plane is filtered; the network then sees neutral chroma.
///
/// Samples travel in pairs, as the engine's words hold them. With 2x2 blocks the pairs are the
/// upper luma row, the lower one, and Cb with Cr. Otherwise there is one pair, whose second half is
/// unused.
template <class T>
class Pass {
 public:
  Pass(const Layout& layout, const Levels& levels, bool real, const RowKernels& kernels,
       const Picture<const T>& in, const Picture<T>& out, const Rect& region,
       const Folding<T>* folding = nullptr)
      : layout_(layout),
        levels_(levels),
        real_(real),
        kernels_(kernels),
        in_(in),
        out_(out),
        region_(region),
        folding_(folding) {}

  void load(const WordRow& row) const {
    for (int at = 0; at < row.count; at += chunk) {
      const int count = std::min(chunk, row.count - at);
      for (int p = 0; p < pairs(); ++p) {
        Stage stage;
        Word words[chunk];
        fetch(p, row.y, row.x + at, count, stage);
        kernels_.from_samples(stage, count, levels_.in, levels_.peak,
                              real_ ? words : row.plane(p) + at);
        for (int c = 2 * p; real_ && c < std::min(2 * p + 2, layout_.channels()); ++c) {
          for (int i = 0; i < count; ++i)
            row.plane(c)[at + i] = to_real(static_cast<std::int16_t>(words[i] >> (c % 2 * 16)));
        }
      }
    }
    if (layout_.qp_input != 0) load_facts(row);
  }

  void store(const WordRow& row) const {
    for (int at = 0; at < row.count; at += chunk) {
      const int count = std::min(chunk, row.count - at);
      for (int p = 0; p < (in_.plane_count() == 3 ? pairs() : luma_pairs()); ++p) {
        Stage stage;
        Word words[chunk];
        if (layout_.correction != 0) {
          fetch(p, row.y, row.x + at, count, stage);
        } else {
          std::fill_n(stage, 2 * chunk, std::uint16_t{0});
        }
        if (real_) from_real(row.plane(2 * p) + at, in_blocks() ? row.stride : 0, count, words);
        kernels_.add_to_samples(real_ ? words : row.plane(p) + at, count, levels_.out, levels_.peak,
                                stage);
        write(p, row.y, row.x + at, count, stage);
      }
    }
  }

 private:
  static constexpr int chunk = 256;
  using Stage = std::uint16_t[2 * chunk];  ///< two samples for each position

  /// Positions from one line of the 8x8 grid to the next. Only models with blocks take the grid.
  static constexpr int grid_period = 4;

  bool in_blocks() const { return layout_.block == 2; }
  int luma_pairs() const { return in_blocks() ? 2 : 1; }
  int pairs() const { return luma_pairs() + layout_.chroma; }

  /// The QP, and the number of grid lines that each position touches, less one.
  void load_facts(const WordRow& row) const {
    const auto at_edge = [](int position) { return (position + 1) % grid_period < 2 ? 1 : 0; };
    Word pattern[grid_period];
    for (int i = 0; i < grid_period; ++i) {
      const int grid =
          (at_edge(row.x + i) + at_edge(row.y) - 1) * std::min(layout_.input_unit, INT16_MAX);
      pattern[i] = real_ ? to_real(grid) : word_of(levels_.qp_value, grid);
    }
    if (real_) std::fill_n(row.plane(layout_.channels()), row.count, to_real(levels_.qp_value));
    if (real_ && layout_.grid_input == 0) return;
    Word* const to = row.plane(real_ ? layout_.channels() + 1 : pairs());
    for (int i = 0; i < row.count; i += grid_period) std::memcpy(to + i, pattern, sizeof pattern);
  }

  Word to_real(int value) const {
    return as_bits(static_cast<float>(value) * (1 / static_cast<float>(layout_.input_unit)));
  }

  void from_real(const Word* from, std::ptrdiff_t next, int count, Word* to) const {
    // Lifted above zero, where truncation rounds down; NaN becomes the least value.
    const auto whole = [unit = static_cast<float>(layout_.output_unit)](Word bits) {
      const float value = as_float(bits) * unit + 32768.5F;
      return static_cast<std::uint32_t>(value > 0 ? std::min(value, 65535.0F) : 0) ^ 0x8000;
    };
    for (int i = 0; i < count; ++i)
      to[i] = static_cast<Word>(whole(from[i]) | whole(from[i + next]) << 16);
  }

  /// Samples past the right and bottom edges repeat the last.
  void fetch(int index, int y, int x, int count, Stage& stage) const {
    const auto row_of = [](const Plane<const T>& plane, int row) {
      return plane.row(std::min(row, plane.height - 1));
    };
    const auto interleave = [&](const Plane<const T>& first, const Plane<const T>& second) {
      const T *const a = row_of(first, y), *const b = row_of(second, y);
      const int inside = std::clamp(first.width - x, 0, count), last = first.width - 1;
      if (inside > 0) interleave_rows(a + x, b + x, inside, stage);
      for (int i = inside; i < count; ++i) interleave_rows(a + last, b + last, 1, stage + 2 * i);
    };
    if (folding_ != nullptr && index < luma_pairs()) {
      for (int i = 0; i < 2 * count; ++i) {
        stage[i] = static_cast<std::uint16_t>(in_blocks() ? folding_->get(2 * x + i, 2 * y + index)
                                                          : folding_->get(x + i / 2, y));
      }
      return;
    }
    if (!in_blocks()) return interleave(in_.planes[0], in_.planes[0]);
    if (index < luma_pairs()) {
      const T* const from = row_of(in_.planes[0], 2 * y + index);
      const int inside = std::clamp(in_.width() - 2 * x, 0, 2 * count);
      if (inside > 0) convert_row(from + 2 * x, inside, stage);
      std::fill(stage + inside, stage + 2 * count, from[in_.width() - 1]);
    } else if (in_.plane_count() == 1) {
      std::fill_n(stage, 2 * chunk, static_cast<std::uint16_t>((levels_.peak + 1) / 2));
    } else {
      interleave(in_.planes[1], in_.planes[2]);
    }
  }

  void write(int index, int y, int x, int count, const Stage& stage) const {
    const Span rows{region_.y, region_.y + region_.height},
        columns{region_.x, region_.x + region_.width};
    const auto deinterleave = [&](int half, int skip, const Plane<T>& plane) {
      pick_from_pairs(stage + 2 * skip, half, count - skip, plane.row(y) + x + skip);
    };
    if (!in_blocks() && folding_ != nullptr) {
      for (int i = 0; i < count; ++i) folding_->put(x + i, y, stage[2 * i]);
      return;
    }
    if (!in_blocks()) return deinterleave(0, 0, out_.planes[0]);
    if (index < luma_pairs()) {
      const int row = 2 * y + index, first = std::max(2 * x, columns.first);
      if (row < rows.first || row >= rows.last) return;
      const int last = std::min(2 * (x + count), columns.last);
      if (folding_ == nullptr)
        return convert_row(stage + (first - 2 * x), last - first, &out_.planes[0].at(first, row));
      for (int u = first; u < last; ++u) folding_->put(u, row, stage[u - 2 * x]);
    } else if (2 * y >= rows.first) {
      // A chroma sample belongs to the region that holds its top-left luma sample.
      const int skip = 2 * x < columns.first ? 1 : 0;
      deinterleave(0, skip, out_.planes[1]);
      deinterleave(1, skip, out_.planes[2]);
    }
  }

  const Layout& layout_;
  const Levels& levels_;
  bool real_;
  const RowKernels& kernels_;
  const Picture<const T>& in_;
  const Picture<T>& out_;
  Rect region_;
  const Folding<T>* folding_;  ///< if not null, luma comes and goes through it
};

}  // namespace pelnet::detail::filter
