// The latents of one picture: the analysis's output, and the synthesis's input.
#pragma once

#include <algorithm>

#include "pelnet/core/assert.hpp"
#include "pelnet/core/plane.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/tools/image_codec/arithmetic.hpp"

namespace pelnet::detail::image {

inline std::int16_t saturated_latent(std::int64_t value) {
  return static_cast<std::int16_t>(std::clamp<std::int64_t>(value, INT16_MIN, INT16_MAX));
}

/// This is a view of scratch, in the order [row][column][channel]. The engine moves channels in
/// pairs, so an odd number of them is followed by a spare one.
class Latents {
 public:
  Latents(int channels, Size grid, Arena& arena)
      : pitch_(round_up(channels, 2)),
        grid_(grid),
        values_(arena.take<std::int16_t>(product(grid.width * grid.height, pitch_))) {}

  int width() const { return grid_.width; }
  int height() const { return grid_.height; }

  /// Returns the channels of one position. `at(0, height())` is the end of all latents.
  std::int16_t* at(int x, int y) const { return values_ + product(y * grid_.width + x, pitch_); }

  /// These two see all latents as one array, spare channels included.
  std::size_t size() const { return product(grid_.width * grid_.height, pitch_); }
  std::int16_t& operator[](std::size_t index) const { return values_[index]; }

  void copy_from(const Latents& other) const {
    PELNET_ASSERT(other.size() == size());
    std::copy_n(other.values_, size(), values_);
  }

  /// A decoder clears each row before it fills it, since the engine reads the spare channel too.
  void clear_row(int y) const { std::fill(at(0, y), at(0, y + 1), std::int16_t{0}); }

 private:
  int pitch_;
  Size grid_;
  std::int16_t* values_;
};

}  // namespace pelnet::detail::image
