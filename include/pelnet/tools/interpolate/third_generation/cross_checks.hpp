// Cross-checks tell the network whether one hypothesis's samples already belong to another.
//
// Two hypotheses can both match at a sample. A subtitle matches at zero motion, and the background
// matches by passing behind it. A wall whose stripes move by one period matches in both ways too.
// They differ elsewhere: the background's motion explains the wall's samples, and not the
// subtitle's. Likewise, where the two halves of a pair disagree, the half that another hypothesis
// explains shows the occluding object, and the other half is the right one.
//
// Hypothesis A reads the first picture at x - a. Hypothesis B reads that same sample for the
// position x + (b - a), so its mismatch there is the cross-check of A against B. For the second
// picture the position is x - (b - a). A mismatch is the absolute difference of a pair's halves.
#pragma once

#include <cstring>
#include <iterator>
#include <numeric>

#include "pelnet/engine/run/word_row.hpp"
#include "pelnet/tools/interpolate/second_generation/layers.hpp"

namespace pelnet::detail::interpolation {

class CrossChecks {
 public:
  /// `load` makes these planes. A word has a byte for each sample of a 2x2 square.
  ///
  ///   0, 1  the background against the foreground, in the first and in the second picture
  ///   2, 3  the background against zero motion, likewise
  ///   4     the foreground against the background, in both pictures at once (see `excess`)
  ///   5     zero motion against the background, likewise
  static constexpr int planes = 6;

  /// Takes memory for windows up to this size, whose sides are whole blocks.
  CrossChecks(Arena& arena, int width, int height)
      : background_(take_plane<std::uint8_t>(arena, round_up(width, run), height)),
        foreground_(take_plane<std::uint8_t>(arena, round_up(width, run), height)),
        zero_motion_(take_plane<std::uint8_t>(arena, round_up(width, run), height)) {}

  /// Measures the mismatches of a window's luma. `pairs` has an entry for each hypothesis.
  void measure(const AlignedPairs* pairs, Size window, const Context& context) {
    window_ = window;
    parallel_for(context, window.height, [&](int y, int /*worker*/) {
      measure_row(pairs[background_hypothesis].at(0, y), window.width, background_.row(y));
      measure_row(pairs[foreground_hypothesis].at(0, y), window.width, foreground_.row(y));
      measure_row(pairs[zero_motion_hypothesis].at(0, y), window.width, zero_motion_.row(y));
    });
  }

  /// Fills the row's planes from `first_plane` on.
  void load(const MotionLayers& layers, const WordRow& row, int first_plane) const {
    int begin = 0;
    while (begin < row.count) {
      const int column = (row.x + begin) / squares_per_block;
      const int skipped = (row.x + begin) % squares_per_block;
      const int count = std::min(squares_per_block - skipped, row.count - begin);
      Squares checks[planes];
      check_block(layers, column, 2 * row.y, checks);
      for (int plane = 0; plane < planes; ++plane) {
        Word* const to = row.plane(first_plane + plane) + begin;
        // Nearly every block is whole, and a copy of a constant size needs no call.
        if (count == squares_per_block) {
          std::memcpy(to, checks[plane].bytes, sizeof(Squares));
        } else {
          const auto size = static_cast<std::size_t>(count) * sizeof(Word);
          std::memcpy(to, checks[plane].bytes + 4 * skipped, size);
        }
      }
      begin += count;
    }
  }

  /// Counts the samples of a block that look like an overlay: they match at zero motion, and the
  /// background's motion explains them in neither picture.
  int overlay_samples(const MotionLayers& layers, int column, int row) const {
    // These are in the bytes' units, and stand for 2 and 16 levels.
    constexpr int largest_own_mismatch = byte_bias + 8;
    constexpr int least_cross_check = byte_bias + 64;
    const Point offset = offset_between(layers.background.at(column, row), {});
    if (offset.x == 0 && offset.y == 0) return 0;
    const int x = column * block;
    std::uint8_t counts[2 * block] = {};
    for (int y = row * block; y < (row + 1) * block; y += 2) {
      const Squares own = read(zero_motion_, x, y);
      const Squares first = read(background_, x + offset.x, y + offset.y);
      const Squares second = read(background_, x - offset.x, y - offset.y);
      for (int i = 0; i < 2 * block; ++i) {
        const bool is_still = own.bytes[i] <= largest_own_mismatch;
        const bool is_unexplained = std::min(first.bytes[i], second.bytes[i]) >= least_cross_check;
        counts[i] = static_cast<std::uint8_t>(counts[i] + (is_still & is_unexplained));
      }
    }
    return std::accumulate(std::begin(counts), std::end(counts), 0);
  }

 private:
  static constexpr int squares_per_block = block / 2;

  /// Two rows of a block, square by square.
  struct Squares {
    std::uint8_t bytes[2 * block];
  };

  /// The byte must resolve coding noise and still hold an edge. So an 8-bit level counts 4 up to
  /// this many levels, and 1 beyond.
  static constexpr int finely_counted_levels = 16;

  /// Mismatches are measured in runs of this many, which fill a 128-bit vector of bytes.
  static constexpr int run = 2 * block;

  /// Writes each pair's mismatch as a biased byte. It rounds `count` up to whole runs.
  static void measure_row(const Word* pairs, int count, std::uint8_t* to) {
    using Short = std::int16_t;
    constexpr Short fine_quarters = 4 * finely_counted_levels;
    constexpr Short largest = UINT8_MAX - byte_bias;
    // Loops of a fixed length on 16-bit values vectorise with every compiler.
    for (int x = 0; x < count; x += run) {
      Short halves[run][2];
      std::memcpy(halves, pairs + x, sizeof halves);
      std::uint8_t bytes[run];
      for (int i = 0; i < run; ++i) {
        const auto first = static_cast<Short>(halves[i][0] >> (level_bits - 2));
        const auto second = static_cast<Short>(halves[i][1] >> (level_bits - 2));
        const auto quarters = static_cast<Short>(std::max(first, second) - std::min(first, second));
        const auto sum = static_cast<Short>(3 * std::min(quarters, fine_quarters) + quarters);
        const auto companded = static_cast<Short>(sum >> 2);
        bytes[i] = static_cast<std::uint8_t>(byte_bias + std::min(companded, largest));
      }
      std::memcpy(to + x, bytes, sizeof bytes);
    }
  }

  /// The vector `to` less the vector `from`, rounded to whole samples, with halves away from zero.
  static Point offset_between(MotionVector from, MotionVector to) {
    const auto rounded = [](int eighths) {
      const int half = eighths < 0 ? -whole_sample / 2 : whole_sample / 2;
      return (eighths + half) / whole_sample;
    };
    return {rounded(to.x - from.x), rounded(to.y - from.y)};
  }

  /// Reads two rows from (x, y) on. Rows that would leave the window are moved back into it.
  PELNET_INLINE Squares read(const Plane<std::uint8_t>& mismatches, int x, int y) const {
    const std::uint8_t* const corner = &mismatches.at(std::clamp(x, 0, window_.width - block),
                                                      std::clamp(y, 0, window_.height - 2));
    // Each of these units is the two samples that a square has in one row.
    std::uint16_t upper[squares_per_block];
    std::uint16_t lower[squares_per_block];
    std::memcpy(upper, corner, sizeof upper);
    std::memcpy(lower, corner + mismatches.stride, sizeof lower);
    std::uint16_t interleaved[squares_per_block][2];
    for (int i = 0; i < squares_per_block; ++i) {
      interleaved[i][0] = upper[i];
      interleaved[i][1] = lower[i];
    }
    Squares squares;
    std::memcpy(squares.bytes, interleaved, sizeof interleaved);
    return squares;
  }

  /// The mean of two cross-checks, less twice the hypothesis's `own` mismatch, or 0 if that is
  /// negative. It is large where this hypothesis matches and the other leaves its samples over.
  PELNET_INLINE static Squares excess(const Squares& first, const Squares& second,
                                      const Squares& own) {
    Squares result;
    for (int i = 0; i < 2 * block; ++i) {
      const auto mean = static_cast<std::uint8_t>((first.bytes[i] + second.bytes[i] + 1) >> 1);
      const auto penalty = static_cast<std::uint8_t>(2 * (own.bytes[i] - byte_bias));
      const auto left = static_cast<std::uint8_t>(std::max(mean, penalty) - penalty);
      result.bytes[i] = std::max<std::uint8_t>(left, byte_bias);
    }
    return result;
  }

  /// Makes every plane for the rows `y` and `y + 1` of a column of blocks.
  void check_block(const MotionLayers& layers, int column, int y, Squares (&checks)[planes]) const {
    const int x = column * block;
    const MotionVector back = layers.background.at(column, y / block);
    const Point to_front = offset_between(back, layers.foreground.at(column, y / block));
    const Point to_zero = offset_between(back, {});
    const auto ahead =
        [&](const Plane<std::uint8_t>& mismatches, Point offset)
            PELNET_INLINE_LAMBDA { return read(mismatches, x + offset.x, y + offset.y); };
    const auto behind =
        [&](const Plane<std::uint8_t>& mismatches, Point offset)
            PELNET_INLINE_LAMBDA { return read(mismatches, x - offset.x, y - offset.y); };
    checks[0] = ahead(foreground_, to_front);
    checks[1] = behind(foreground_, to_front);
    checks[2] = ahead(zero_motion_, to_zero);
    checks[3] = behind(zero_motion_, to_zero);
    checks[4] = excess(ahead(background_, to_front), behind(background_, to_front),
                       read(foreground_, x, y));
    checks[5] =
        excess(ahead(background_, to_zero), behind(background_, to_zero), read(zero_motion_, x, y));
  }

  Size window_;
  // These hold each hypothesis's mismatches.
  Plane<std::uint8_t> background_;
  Plane<std::uint8_t> foreground_;
  Plane<std::uint8_t> zero_motion_;
};

}  // namespace pelnet::detail::interpolation
