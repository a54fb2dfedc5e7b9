// One tile of the middle picture: its search, its alignment and its network.
#pragma once

#include <optional>

#include "pelnet/engine/engine.hpp"
#include "pelnet/kernels/rows.hpp"
#include "pelnet/tools/interpolate/evidence.hpp"
#include "pelnet/tools/interpolate/hypotheses.hpp"
#include "pelnet/tools/interpolate/kernels/separable.hpp"

namespace pelnet::detail::interpolation {

/// Tiles bound the scratch memory. Each has a motion search of its own, so they define bits.
inline constexpr Size largest_tile{640, 384};
inline constexpr int tile_margin = 24;  ///< around a tile, so that tiles meet without seams

/// Of a network that fuses hypotheses, in planes of words: the taps of each square of 2x2 samples,
/// and then for each sample a word for each hypothesis. The first holds its share and a correction.
inline constexpr int tap_planes = separable_planes - 1;
inline constexpr int fused_planes = tap_planes + 4 * hypothesis_count;

/// The scratch of one tile.
struct Work {
  static constexpr int width = largest_tile.width + 2 * tile_margin;
  static constexpr int height = largest_tile.height + 2 * tile_margin;
  static constexpr int stride = width + 5 * max_lanes;

  MotionSearch motion;
  std::optional<Hypotheses> hypotheses;
  Aligned aligned[hypothesis_count];
  /// Luma's choices, for chroma: the first picture's share, and each further hypothesis's logits.
  Word* choices[hypothesis_count] = {};
  Scratch engine;

  Work(Arena& arena, bool fuses, std::size_t engine_bytes) : motion(arena, width, height) {
    if (fuses) hypotheses.emplace(arena, width, height);
    for (int h = 0; h < (fuses ? hypothesis_count : 1); ++h) {
      aligned[h] = {arena.take<Word>(std::size_t{stride} * (height + 2 * block)), stride};
      choices[h] = arena.take<Word>(std::size_t{stride} * height);
    }
    engine = {arena.take<std::byte>(engine_bytes), engine_bytes};
  }
};

template <class T>
struct Pictures {
  const Picture<const T>&first, &second;
  const Picture<T>& middle;
  Luma<T> luma{{first.planes[0], second.planes[0]}, first.bit_depth};

  int shift_x(int p) const {
    return p == 0 ? 0 : subsampling(first.width(), first.planes[p].width);
  }
  int shift_y(int p) const {
    return p == 0 ? 0 : subsampling(first.height(), first.planes[p].height);
  }
  /// For an area that starts on the grid of blocks.
  Rect part(int p, const Rect& r) const {
    return {r.x >> shift_x(p), r.y >> shift_y(p), ceil_div(r.width, 1 << shift_x(p)),
            ceil_div(r.height, 1 << shift_y(p))};
  }

  void copy_first(const Rect& area) const {
    for (int p = 0; p < first.plane_count(); ++p) {
      const Rect r = part(p, area);
      for (int y = r.y; y < r.y + r.height; ++y)
        std::copy_n(&first.planes[p].at(r.x, y), r.width, &middle.planes[p].at(r.x, y));
    }
  }

  bool same_in(const Rect& area) const {
    for (int p = 0; p < first.plane_count(); ++p) {
      const Rect r = part(p, area);
      for (int y = r.y; y < r.y + r.height; ++y) {
        const T* const a = &first.planes[p].at(r.x, y);
        if (!std::equal(a, a + r.width, &second.planes[p].at(r.x, y))) return false;
      }
    }
    return true;
  }
};

template <class T>
class Tile {
 public:
  Tile(const Pictures<T>& pictures, const Rect& area, Work& work, const Context& context)
      : pictures_(pictures),
        area_(area),
        work_(work),
        context_(context),
        level_(resolve(context.isa)) {
    const int x = std::max(area.x - tile_margin, 0), y = std::max(area.y - tile_margin, 0);
    const int right = std::min(area.x + area.width + tile_margin, pictures.first.width());
    const int bottom = std::min(area.y + area.height + tile_margin, pictures.first.height());
    window_ = {x, y, round_up(right - x, block), round_up(bottom - y, block)};
  }

  Status run(const Engine& engine) {
    work_.motion.pyramids.build(window_.width, window_.height, pictures_.luma.rows(window_),
                                context_);
    work_.motion.search(context_);
    if (work_.hypotheses) work_.hypotheses->find(work_.motion, context_);
    align(0, pictures_.luma);
    PELNET_TRY(work_.hypotheses ? fuse_luma(engine) : filter_luma(engine));
    for (int p = 1; p < pictures_.first.plane_count(); ++p) {
      align(p,
            {{pictures_.first.planes[p], pictures_.second.planes[p]}, pictures_.first.bit_depth});
      blend_chroma(p);
    }
    keep_still_blocks();
    return {};
  }

 private:
  static constexpr int stride = Work::stride;

  void align(int p, const Luma<T>& planes) const {
    const Alignment<T> alignment{planes, pictures_.shift_x(p), pictures_.shift_y(p), window_};
    const Field* const best = &work_.motion.field();
    if (!work_.hypotheses) return alignment.run({best}, work_.aligned, context_);
    work_.hypotheses->align(alignment, *best, work_.aligned, context_);
  }

  void write(const Word* values, int count, T* to) const {
    const int depth = pictures_.first.bit_depth, peak = (1 << depth) - 1;
    for (int i = 0; i < count; ++i) {
      const int level = std::clamp(values[i] + aligned_grey, 0, 1 << aligned_bits);
      to[i] = static_cast<T>(std::min(((level << depth) + aligned_grey) >> aligned_bits, peak));
    }
  }

  /// Filters the best pair's row with each sample's kernels, and notes the first picture's share.
  void filter(const Word* kernels, std::ptrdiff_t kernel_stride, int x, int y, int count,
              Word* values) const {
    Word shares[stride];
    table_at<SeparableKernels>(level_).filter(
        {work_.aligned[0].at(x, y), stride, kernels, kernel_stride, count}, values, shares);
    std::copy_n(shares, count, work_.choices[0] + y * stride + x);
  }

  /// The network sees 2x2 aligned samples at each position, and gives kernels for each sample.
  Status filter_luma(const Engine& engine) const {
    const auto load = [&](const WordRow& row, int /*worker*/) {
      for (const int r : {0, 1}) {
        table_at<RowKernels>(level_).unzip(work_.aligned[0].at(2 * row.x, 2 * row.y + r), row.count,
                                           row.plane(2 * r), row.plane(2 * r + 1));
      }
    };
    const auto store = [&](const WordRow& row, int /*worker*/) {
      Word values[stride];
      filter(row.words, row.stride, row.x, row.y, row.count, values);
      write(values, row.count,
            &pictures_.middle.planes[0].at(window_.x + row.x, window_.y + row.y));
    };
    return engine.run({window_.width / 2, window_.height / 2},
                      {area_.x - window_.x, area_.y - window_.y, area_.width, area_.height}, load,
                      store, work_.engine, context_);
  }

  Status fuse_luma(const Engine& engine) const {
    const Evidence evidence{work_.aligned, work_.motion.field(), work_.hypotheses->background,
                            work_.hypotheses->foreground};
    const auto load = [&](const WordRow& row, int /*worker*/) { evidence.load(row, level_); };
    const auto store = [&](const WordRow& row, int /*worker*/) {
      for (int first = 0; first < row.count; first += squares_at_once)
        fuse_squares(row, first, std::min(squares_at_once, row.count - first));
    };
    const Rect squares{(area_.x - window_.x) / 2, (area_.y - window_.y) / 2,
                       ceil_div(area_.width, 2), ceil_div(area_.height, 2)};
    return engine.run({window_.width / 2, window_.height / 2}, squares, load, store, work_.engine,
                      context_);
  }

  static constexpr int squares_at_once = 64;

  void fuse_squares(const WordRow& row, int first, int count) const {
    constexpr int correction_shift = 12 - 2 - level_bits;  // Q12, and 1 stands for 4 levels
    const auto zip = table_at<RowKernels>(level_).zip;
    const Plane<T>& out = pictures_.middle.planes[0];
    const int x = 2 * (row.x + first), samples = std::min(2 * count, out.width - window_.x - x);
    Word heads[tap_planes + hypothesis_count][2 * squares_at_once], values[2 * squares_at_once];
    for (int p = 0; p < tap_planes; ++p)
      zip(row.plane(p) + first, row.plane(p) + first, count, heads[p]);
    for (int y = 2 * row.y; y < std::min(2 * row.y + 2, out.height - window_.y); ++y) {
      for (int h = 0; h < hypothesis_count; ++h) {
        const Word* const left = row.plane(tap_planes + y % 2 * 2 * hypothesis_count + h) + first;
        zip(left, left + hypothesis_count * row.stride, count, heads[tap_planes + h]);
      }
      filter(heads[0], 2 * squares_at_once, x, y, samples, values);
      for (int h = 1; h < hypothesis_count; ++h) {
        table_at<FusionKernels>(level_).mix(work_.aligned[h].at(x, y), heads[tap_planes + h],
                                            samples, values);
        std::copy_n(heads[tap_planes + h], samples, work_.choices[h] + y * stride + x);
      }
      for (int i = 0; i < samples; ++i)
        values[i] += heads[tap_planes][i] >> (16 + correction_shift);
      const Overlays& overlays = work_.hypotheses->overlays;
      for (int i = 0; overlays.any() && i < samples; ++i) {
        const Word pair = *work_.aligned[0].at(x + i, y);
        if (overlays.covers(x + i, y))
          values[i] = (static_cast<std::int16_t>(pair) + (pair >> 16)) >> 1;
      }
      write(values, samples, &out.at(window_.x + x, window_.y + y));
    }
  }

  /// Chroma takes luma's motion and its choices.
  void blend_chroma(int p) const {
    const Rect area = pictures_.part(p, area_), origin = pictures_.part(p, window_);
    const int across = pictures_.shift_x(p), down = pictures_.shift_y(p), left = area.x - origin.x;
    parallel_for(context_, area.height, [&](int r, int /*worker*/) {
      const int y = area.y - origin.y + r, count = area.width;
      const auto choices = [&](int h) {
        return work_.choices[h] + (y << down) * stride + (left << across);
      };
      const Word *const pairs = work_.aligned[0].at(left, y), *const shares = choices(0);
      Word values[stride] = {}, logits[stride] = {};
      for (int i = 0; i < count; ++i) {
        const int a = static_cast<std::int16_t>(pairs[i]), b = pairs[i] >> 16;
        values[i] = b + (((a - b) * shares[i << across] + (1 << (share_bits - 1))) >> share_bits);
      }
      for (int h = 1; work_.hypotheses && h < hypothesis_count; ++h) {
        const Word* const own = choices(h);
        for (int i = 0; i < count; ++i) logits[i] = own[i << across];
        table_at<FusionKernels>(level_).mix(work_.aligned[h].at(left, y), logits, count, values);
      }
      write(values, count, &pictures_.middle.planes[p].at(area.x, area.y + r));
    });
  }

  /// Where the inputs agree over 16x16 samples, nothing that the network could do would be better,
  /// unless something flies through.
  void keep_still_blocks() const {
    constexpr int side = 2 * block;
    for (int y = area_.y; y < area_.y + area_.height; y += side) {
      for (int x = area_.x; x < area_.x + area_.width; x += side) {
        const Rect square{x, y, std::min(side, area_.x + area_.width - x),
                          std::min(side, area_.y + area_.height - y)};
        bool crossed = false;
        for (int i = 0; work_.hypotheses && i < 4; ++i)
          crossed = crossed ||
                    work_.hypotheses->crossed(work_.motion.field(), (x - window_.x) / block + i % 2,
                                              (y - window_.y) / block + i / 2);
        if (!crossed && pictures_.same_in(square)) pictures_.copy_first(square);
      }
    }
  }

  const Pictures<T>& pictures_;
  Rect area_, window_;
  Work& work_;
  const Context& context_;
  Isa level_;
};

}  // namespace pelnet::detail::interpolation
