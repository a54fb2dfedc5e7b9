// What the search assumes of the encoder that follows it. The numbers were tuned on training
// pictures.
#pragma once

namespace pelnet {

/// The standard that a padded picture will be coded with.
enum class Standard { avc, hevc, vvc };

namespace detail {

struct SearchProfile {
  int ctu;           ///< the side of the blocks that are coded in raster order
  int largest;       ///< the largest block with a residual
  int largest_sine;  ///< luma up to this side takes the sine transform
  bool chroma;       ///< whether chroma has luma's blocks and modes; if not, it is left smooth
  /// How much an inactive sample of an 8x8 block minds leaving the smooth fill. The less closely
  /// the search mimics an encoder, the more a wild fill costs when that encoder goes another way.
  float leash;

  static SearchProfile of(Standard standard) {
    if (standard == Standard::avc) return {16, 8, 0, false, 0.008F};
    if (standard == Standard::vvc) return {64, 32, 16, false, 0.012F};
    return {64, 32, 4, true, 0.005F};
  }
};

}  // namespace detail
}  // namespace pelnet
