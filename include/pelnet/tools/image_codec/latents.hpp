// The latents of one picture.
#pragma once

#include <algorithm>

#include "pelnet/core/plane.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/simd/base.hpp"

namespace pelnet::detail::image {

inline std::size_t product(int first, int second) {
  return static_cast<std::size_t>(first) * static_cast<std::size_t>(second);
}

inline std::int16_t saturated_latent(std::int64_t value) {
  return static_cast<std::int16_t>(std::clamp<std::int64_t>(value, -32768, 32767));
}

/// [row][column][channel], with an even number of channels.
class Latents {
 public:
  Latents(int channels, Size grid, Arena& arena)
      : pitch_(round_up(channels, 2)),
        grid_(grid),
        values_(arena.take<std::int16_t>(product(grid.width * grid.height, pitch_))) {}

  std::int16_t* at(int x, int y) const { return values_ + product(y * grid_.width + x, pitch_); }
  int width() const { return grid_.width; }
  int height() const { return grid_.height; }
  std::size_t size() const { return product(grid_.width * grid_.height, pitch_); }
  std::int16_t& operator[](std::size_t index) const { return values_[index]; }
  void copy(const Latents& from) const { std::copy_n(from.values_, size(), values_); }

  /// Before a decoder fills them, since the spare channel is read too.
  void clear(int top, int bottom) const { std::fill(at(0, top), at(0, bottom), std::int16_t{0}); }

 private:
  int pitch_;
  Size grid_;
  std::int16_t* values_;
};

}  // namespace pelnet::detail::image
