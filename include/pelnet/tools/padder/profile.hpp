// What the padder's search assumes about the encoder that will code the picture.
#pragma once

namespace pelnet {

/// The standard that a padded picture will be coded with.
enum class Standard { avc, hevc, vvc };

namespace detail::padding {

enum class Component { luma, chroma };

/// The numbers were tuned on training pictures.
struct SearchProfile {
  /// The side of the blocks that are coded in raster order: CTUs, or AVC's macroblocks.
  int ctu = 64;
  /// The side of the largest block with a residual.
  int largest_transform = 32;
  /// Luma blocks up to this side take the sine transform.
  int largest_sine = 0;
  /// Whether chroma is searched, with luma's blocks and modes. Otherwise it keeps the smooth fill.
  bool search_chroma = false;
  /// The weight of an inactive luma sample's distance from the smooth fill, in an 8x8 block. An
  /// active sample's error has the weight 1. The less closely the search mimics an encoder, the
  /// more an extreme fill costs when that encoder decides otherwise, and the larger this is.
  float regularisation = 0;

  static SearchProfile of(Standard standard) {
    SearchProfile profile;
    if (standard == Standard::avc) {
      profile.ctu = 16;
      profile.largest_transform = 8;
      profile.regularisation = 0.008F;
    } else if (standard == Standard::vvc) {
      profile.largest_sine = 16;
      profile.regularisation = 0.012F;
    } else {
      profile.largest_sine = 4;
      profile.search_chroma = true;
      profile.regularisation = 0.005F;
    }
    return profile;
  }
};

}  // namespace detail::padding
}  // namespace pelnet
