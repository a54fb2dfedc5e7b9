// One plane of both input pictures, as the motion search and the alignment read it.
#pragma once

#include "pelnet/tools/interpolate/motion_field.hpp"
#include "pelnet/tools/interpolate/tone.hpp"

namespace pelnet::detail::interpolation {

template <class T>
struct InputPlanes {
  Plane<const T> pictures[2];
  int bit_depth = 8;
  /// Each applies to every sample that is read. Only luma in a fade has any.
  ToneChange tone_changes[2] = {};
  /// The distance between a row's samples. It is 2 for interleaved chroma, which only the alignment
  /// reads.
  int steps[2] = {1, 1};

  /// From now on, both pictures are read at the tone midway between `tones`.
  void compensate_fade(const Tone (&tones)[2]) {
    const Tone midway = tones[0].midway(tones[1]);
    for (int picture = 0; picture < 2; ++picture) tone_changes[picture] = {tones[picture], midway};
  }

  /// Reads `count` samples from (x, y) on, in 8 bits. Samples outside the plane repeat its edge.
  void read_bytes(int picture, int x, int y, int count, std::uint8_t* to) const {
    const T* const from = &nearest(pictures[picture], 0, y);
    const int width = pictures[picture].width;
    const int shift = bit_depth - 8;
    const auto byte = [&](int at) {
      return static_cast<std::uint8_t>(std::min(from[at] >> shift, 255));
    };
    const int begin = std::clamp(-x, 0, count);
    const int end = std::clamp(width - x, begin, count);
    std::fill(to, to + begin, byte(0));
    for (int i = begin; i < end; ++i) to[i] = byte(x + i);
    std::fill(to + end, to + count, byte(width - 1));

    const ToneChange change = tone_changes[picture];
    if (!change.changes()) return;
    // A truncated sample stands for the middle of its level.
    constexpr int half_level = 1 << (level_bits - 1);
    for (int i = 0; i < count; ++i)
      to[i] = aligned_to_byte(change(to_aligned(to[i], 8) + half_level));
  }

  /// The row reader that Pyramids::build needs for a window of the planes.
  auto row_reader(const Rect& window) const {
    return [this, window](int picture, int x, int y, int count, std::uint8_t* to) {
      read_bytes(picture, window.x + x, window.y + y, count, to);
    };
  }
};

}  // namespace pelnet::detail::interpolation
