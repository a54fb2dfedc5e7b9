// One run of a filter network over a plane, or over luma and 4:2:0 chroma together.
#pragma once

#include <cmath>

#include "pelnet/model/engine.hpp"

namespace pelnet::detail::filter {

/// What a filter model takes and gives (docs/weights_format.md).
struct Layout {
  int block = 1;       ///< luma samples a side at each position
  int chroma = 0;      ///< Cb and Cr follow the luma channels
  int qp_input = 0;    ///< the next input channel holds the QP
  int grid_input = 0;  ///< and one after it marks the edges of the 8x8 grid
  int correction = 0;  ///< the output is added to the picture, and both ends are scaled by QP
  int range = 1;       ///< without `correction`: the value of the largest sample
  int input_unit = 1024;
  int output_unit = 1024;

  int channels() const { return block * block + 2 * chroma; }
};

struct Levels {
  Scaling in, out;
  int peak;
  int qp_value;

  Levels(const Layout& layout, int bit_depth, int qp)
      : peak((1 << bit_depth) - 1),
        qp_value((std::clamp(qp, 17, 45) - 32) * layout.input_unit / 8) {
    if (layout.correction == 0) {
      in = ratio(0, std::int64_t{layout.input_unit} * layout.range, peak);
      out = ratio(0, peak, std::int64_t{layout.output_unit} * layout.range);
      return;
    }
    // 1.0 is 16 levels of 8 bits at QP 32, and doubles every 8 steps, much as coding noise does.
    constexpr int eighths[8] = {4096, 4467, 4871, 5312, 5793, 6317, 6889, 7512};
    const int step = std::clamp(qp, 16, 51) - 16;
    const std::int64_t size = std::int64_t{eighths[step % 8]} << (step / 8 + bit_depth - 8);  // Q10
    in = ratio(1 << (bit_depth - 1), std::int64_t{layout.input_unit} << 10, size);
    // Below the trained range there is little to remove, so the correction fades out.
    out = ratio(0, size * std::clamp(qp - 10, 0, 8), std::int64_t{layout.output_unit} << 13);
  }
};

/// Cb and Cr are empty where a lone plane is filtered; the network then sees neutral chroma.
template <class T>
class Pass {
 public:
  Pass(const Layout& layout, const Levels& levels, bool real, const RowKernels& kernels,
       const Picture<const T>& in, const Picture<T>& out, const Rect& region)
      : layout_(layout),
        levels_(levels),
        real_(real),
        kernels_(kernels),
        in_(in),
        out_(out),
        region_(region) {}

  void load(const WordRow& row) const {
    for (int at = 0; at < row.count; at += chunk) {
      const int count = std::min(chunk, row.count - at);
      for (int p = 0; p < sample_planes(); ++p) {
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
      for (int p = 0; p < (in_.plane_count() == 3 ? sample_planes() : layout_.block); ++p) {
        Stage stage;
        Word words[chunk];
        if (layout_.correction != 0) {
          fetch(p, row.y, row.x + at, count, stage);
        } else {
          std::fill_n(stage, 2 * chunk, std::uint16_t{0});
        }
        if (real_)
          from_real(row.plane(2 * p) + at, layout_.block == 1 ? 0 : row.stride, count, words);
        kernels_.add_to_samples(real_ ? words : row.plane(p) + at, count, levels_.out, levels_.peak,
                                stage);
        write(p, row.y, row.x + at, count, stage);
      }
    }
  }

 private:
  static constexpr int chunk = 256;
  using Stage = std::uint16_t[2 * chunk];  ///< two samples for each position

  int sample_planes() const { return layout_.block + layout_.chroma; }

  void load_facts(const WordRow& row) const {
    const auto at_edge = [](int position) { return (position + 1) % 4 < 2 ? 1 : 0; };
    Word pattern[4];
    for (int i = 0; i < 4; ++i) {
      const int grid =
          (at_edge(row.x + i) + at_edge(row.y) - 1) * std::min(layout_.input_unit, 32767);
      pattern[i] = real_ ? to_real(grid) : grid * 65536 + (levels_.qp_value & 0xffff);
    }
    if (real_) std::fill_n(row.plane(layout_.channels()), row.count, to_real(levels_.qp_value));
    if (real_ && layout_.grid_input == 0) return;
    Word* const to = row.plane(real_ ? layout_.channels() + 1 : sample_planes());
    for (int i = 0; i < row.count; i += 4) std::memcpy(to + i, pattern, sizeof pattern);
  }

  Word to_real(int value) const {
    return as_bits(static_cast<float>(value) * (1 / static_cast<float>(layout_.input_unit)));
  }

  void from_real(const Word* from, std::ptrdiff_t next, int count, Word* to) const {
    const auto whole = [unit = static_cast<float>(layout_.output_unit)](Word bits) {
      const float value = as_float(bits) * unit + 32768.5F;
      return static_cast<std::uint32_t>(value > 0 ? std::min(value, 65535.0F) : 0) ^ 0x8000;
    };
    for (int i = 0; i < count; ++i)
      to[i] = static_cast<Word>(whole(from[i]) | whole(from[i + next]) << 16);
  }

  /// Samples past the right and bottom edges repeat the last.
  void fetch(int plane, int y, int x, int count, Stage& stage) const {
    const auto row_of = [&](int p, int row) {
      return in_.planes[p].row(std::min(row, in_.planes[p].height - 1));
    };
    if (layout_.block == 2 && plane < 2) {
      const T* const from = row_of(0, 2 * y + plane);
      const int inside = std::clamp(in_.width() - 2 * x, 0, 2 * count);
      if (inside > 0) convert_row(from + 2 * x, inside, stage);
      std::fill(stage + inside, stage + 2 * count, from[in_.width() - 1]);
    } else if (layout_.block == 2 && in_.plane_count() == 1) {
      std::fill_n(stage, 2 * chunk, static_cast<std::uint16_t>((levels_.peak + 1) / 2));
    } else {
      const int p = layout_.block - 1, last = in_.planes[p].width - 1;
      const T *const first = row_of(p, y), *const second = row_of(2 * p, y);
      for (int i = 0; i < count; ++i) {
        stage[2 * i] = first[std::min(x + i, last)];
        stage[2 * i + 1] = second[std::min(x + i, last)];
      }
    }
  }

  void write(int plane, int y, int x, int count, const Stage& stage) const {
    const Span rows{region_.y, region_.y + region_.height},
        columns{region_.x, region_.x + region_.width};
    if (layout_.block == 2 && plane < 2) {
      const int row = 2 * y + plane, first = std::max(2 * x, columns.first);
      if (row < rows.first || row >= rows.last) return;
      convert_row(stage + (first - 2 * x), std::min(2 * (x + count), columns.last) - first,
                  &out_.planes[0].at(first, row));
      return;
    }
    // A chroma sample belongs to the region that holds its top-left luma sample.
    const int shift = layout_.block - 1, skip = x << shift < columns.first ? 1 : 0;
    if (y << shift < rows.first) return;
    for (int part = 0; part <= shift; ++part) {
      T* const to = out_.planes[shift + part].row(y) + x;
      for (int i = skip; i < count; ++i) to[i] = static_cast<T>(stage[2 * i + part]);
    }
  }

  const Layout& layout_;
  const Levels& levels_;
  bool real_;
  const RowKernels& kernels_;
  const Picture<const T>& in_;
  const Picture<T>& out_;
  Rect region_;
};

}  // namespace pelnet::detail::filter
