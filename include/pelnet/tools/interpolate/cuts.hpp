// Whether two pictures show one scene, and whether it fades. Both are judged on small copies.
#pragma once

#include "pelnet/tools/interpolate/align.hpp"
#include "pelnet/tools/interpolate/hypotheses.hpp"
#include "pelnet/tools/interpolate/tone.hpp"

namespace pelnet::detail::interpolation {

/// What remains of the pictures' difference along the vectors, beside their own detail.
struct Residue {
  static constexpr int whole_share = 256;

  std::int64_t error = 0, detail = 0, blocks = 0;
  std::int64_t shares = 0;     ///< each block's error over its detail, summed
  std::int64_t changed = 0;    ///< blocks that differ without motion
  std::int64_t scattered = 0;  ///< pairs of neighbours whose vectors are far apart; two a block

  explicit Residue(const MotionSearch& motion) {
    constexpr int apart = 2;  // detail is a picture's error against itself, moved both ways by this
    constexpr int noise = match_area, far = 3 * whole_sample / 2;
    const Scene& scene = motion.pyramids[0];
    const Field& field = motion.field();
    for (int y = 0; y < field.height; ++y) {
      for (int x = 0; x < field.width; ++x, ++blocks) {
        const Vector v = field.at(x, y);
        const int left = scene.mismatch(x, y, v);
        const int own =
            scene.detail(0, x, y, apart, apart) / 2 + scene.detail(1, x, y, apart, apart) / 2;
        error += left;
        detail += own;
        shares += whole_share * left / (own + 3 * noise);
        changed += scene.mismatch(x, y, {}) > own / 4 + 2 * noise ? 1 : 0;
        for (const Vector other : {nearest(field, x + 1, y), nearest(field, x, y + 1)})
          scattered += v.distance(other) > far ? 1 : 0;
      }
    }
  }

  /// Nearly everything has changed, and the search found only chance matches. Between unrelated
  /// photos the mean share is above 0.42, and between frames two apart below 0.38.
  bool unrelated() const {
    return 100 * shares > 42 * blocks * whole_share && 10 * changed > 9 * blocks &&
           3 * scattered > blocks;
  }
};

/// `most` is the window that the search has room for.
template <class T>
class CutTest {
 public:
  CutTest(const Luma<T>& luma, Size most, MotionSearch& motion, const Context& context)
      : luma_(luma), most_(most), motion_(motion), context_(context) {
    constexpr int thumbnail = 128;
    shrink_to(thumbnail);
  }

  /// The first generation's test: the pictures still differ along the vectors, both by many levels
  /// and by much of their own detail.
  bool differ_by_levels() {
    constexpr int cut_levels =
        14;  // the mean error, in 8 bits, that noise and occlusion stay under
    const auto rows = [&](int picture, int x, int y, int count, std::uint8_t* to) {
      if (shrink_ == 1) return luma_.rows({})(picture, x, y, count, to);
      for (int i = 0; i < count; ++i) {
        int sum = 0;  // of four samples spread over the area
        for (int k = 0; k < 4; ++k) {
          sum += nearest(luma_.pictures[picture], (x + i) * shrink_ + k % 2 * shrink_ / 2,
                         y * shrink_ + k / 2 * shrink_ / 2);
        }
        to[i] = static_cast<std::uint8_t>(std::min(sum >> (luma_.bit_depth - 8 + 2), 255));
      }
    };
    motion_.pyramids.build(size_.width, size_.height, rows, context_);
    motion_.search(context_);
    const Residue left(motion_);
    const std::int64_t samples = left.blocks * match_area;
    return left.error > cut_levels * samples && left.error > left.detail / 2 + samples;
  }

  enum class Change { motion, fade, cut };

  /// The same at any brightness and contrast. `room` takes the small copies.
  Change compare(const Tone (&tones)[2], const Aligned& room, Hypotheses& hypotheses) {
    constexpr Tone standard{0, 40 << level_bits};
    const Tone midway = tones[0].midway(tones[1]);
    reduce(room);
    build(room, {tones[0], standard}, {tones[1], standard});
    motion_.search(context_);
    const Residue levelled(motion_);
    if (levelled.unrelated()) return Change::cut;
    const ToneChange alike(midway, standard);
    build(room, alike, alike);
    if (4 * levelled.error < 3 * Residue(motion_).error) return Change::fade;
    if (!much_is_same()) return Change::motion;
    shrink_to(most_.width);
    reduce(room);
    build(room, alike, alike);
    return is_another_page(hypotheses) ? Change::cut : Change::motion;
  }

 private:
  /// A small copy is enough, unless it gets too thin to match; it must fit in any case.
  void shrink_to(int longer_side) {
    constexpr int least_side = 48;
    const int width = luma_.pictures[0].width, height = luma_.pictures[0].height;
    shrink_ = std::max({std::min(ceil_div(std::max(width, height), longer_side),
                                 std::min(width, height) / least_side),
                        ceil_div(width, most_.width), ceil_div(height, most_.height)});
    size_ = {round_up(ceil_div(width, shrink_), block), round_up(ceil_div(height, shrink_), block)};
  }

  /// A third of the samples, as the paper of two pages is. Without it, the costlier test below is
  /// spared.
  bool much_is_same() const {
    constexpr int pitch = 3;
    const Plane<const T>&a = luma_.pictures[0], &b = luma_.pictures[1];
    std::int64_t balance = 0;
    for (int y = 0; y < a.height; y += pitch) {
      for (int x = 0; x < a.width; x += pitch)
        balance += std::abs(a.at(x, y) - b.at(x, y)) >> (luma_.bit_depth - 8) <= 1 ? 2 : -1;
    }
    return balance > 0;
  }

  /// Of a block of one picture: its distance from its mean, or 0 unless it has changed while much
  /// of it, the paper, has not.
  int changed_ink(int picture, int x, int y) const {
    constexpr int area = block * block, faint = 8 * area, unchanged = 1;
    const Scene& scene = motion_.pyramids[0];
    int change = 0, paper = 0;
    for (int r = 0; r < block; ++r) {
      const std::uint8_t *const own = scene.sample(picture, x, y + r), *const other = scene.sample(
                                                                           1 - picture, x, y + r);
      for (int i = 0; i < block; ++i) {
        change += std::abs(own[i] - other[i]);
        paper += std::abs(own[i] - other[i]) <= unchanged ? 1 : 0;
      }
    }
    if (change < faint || 3 * paper < area) return 0;
    const int ink = activity(scene, picture, {x, y});
    return ink < faint ? 0 : ink;
  }

  /// Two slides share their paper and their frame, and lines of text look alike from afar. So this
  /// asks whether much ink has changed, and most of that has not just moved.
  bool is_another_page(Hypotheses& hypotheses) {
    const Size blocks = motion_.pyramids[0].blocks();
    const auto count = [&](int picture, const auto& holds) {
      int total = 0;
      for (int i = 0; i < blocks.width * blocks.height; ++i) {
        const Vector at{i % blocks.width * block, i / blocks.width * block};
        const int ink = changed_ink(picture, at.x, at.y);
        total += ink > 0 && holds(at, ink) ? 1 : 0;
      }
      return total;
    };
    const auto any = [](Vector /*at*/, int /*ink*/) { return true; };
    const int counts[2] = {count(0, any), count(1, any)}, fuller = counts[1] > counts[0] ? 1 : 0;
    constexpr int least_share = 12;  // one block in so many
    if (least_share * counts[fuller] < blocks.width * blocks.height) return false;
    const Field& field = motion_.search(context_);
    hypotheses.mend(motion_, context_);
    const FlightSearch search(motion_.pyramids, field, dominant_motion(field));
    const int replaced =
        count(fuller, [&](Vector at, int ink) { return 2 * search.unexplained(fuller, at) > ink; });
    return 5 * replaced > 2 * counts[fuller];
  }

  /// Up to 4x4 samples of each area, so that fine patterns and noise average out.
  void reduce(const Aligned& to) const {
    constexpr int most_taken = 4;
    const int taken = std::min(shrink_, most_taken), last = luma_.pictures[0].width - 1;
    int offsets[most_taken] = {};
    for (int i = 0; i < taken; ++i) offsets[i] = i * shrink_ / taken;
    const std::int64_t share = (std::int64_t{1} << (32 - luma_.bit_depth)) / (taken * taken);
    parallel_for(context_, size_.height, [&](int y, int /*worker*/) {
      const T* rows[2][most_taken] = {};
      for (int i = 0; i < 2 * taken; ++i)
        rows[i % 2][i / 2] = &nearest(luma_.pictures[i % 2], 0, y * shrink_ + offsets[i / 2]);
      for (int x = 0; x < size_.width; ++x) {
        int sums[2] = {};
        for (int u = 0; u < taken; ++u) {
          const int at = std::min(x * shrink_ + offsets[u], last);
          for (int v = 0; v < taken; ++v) sums[0] += rows[0][v][at], sums[1] += rows[1][v][at];
        }
        const auto mean = [&](int sum) {
          return to_aligned(static_cast<int>(sum * share >> 16), 16);
        };
        *to.at(x, y) = word_of(mean(sums[0]), mean(sums[1]));
      }
    });
  }

  void build(const Aligned& small, ToneChange first, ToneChange second) {
    const auto rows = [&](int picture, int x, int y, int count, std::uint8_t* to) {
      const Word* const pairs = small.at(0, std::clamp(y, 0, size_.height - 1));
      const ToneChange tone = picture == 0 ? first : second;
      const int left = -x, right = left + size_.width;
      for (int i = 0; i < size_.width; ++i)
        to[left + i] =
            Luma<T>::to_byte(tone(static_cast<std::int16_t>(pairs[i] >> (16 * picture))));
      std::fill(to, to + left, to[left]);
      std::fill(to + right, to + count, to[right - 1]);
    };
    motion_.pyramids.build(size_.width, size_.height, rows, context_);
  }

  const Luma<T>& luma_;
  Size most_;
  MotionSearch& motion_;
  const Context& context_;
  int shrink_ = 1;
  Size size_;
};

}  // namespace pelnet::detail::interpolation
