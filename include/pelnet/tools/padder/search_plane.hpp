// What the padder's search knows about the plane that it codes.
#pragma once

#include "pelnet/tools/padder/fit.hpp"

namespace pelnet::detail::padding {

/// The search records its choices for each unit of 4x4 luma samples.
inline constexpr int choice_unit = 4;

/// The intra mode and the side of the block that covers one unit.
struct BlockChoice {
  std::uint8_t mode = dc_mode;
  std::uint8_t side = 32;
};

/// 4:2:0 and 4:4:4 chroma take luma's blocks and modes. Any other plane is coded as if it were
/// luma, and makes its own choices.
struct PlaneRole {
  Component component = Component::luma;
  int chroma_shift = 0;  ///< This is 1 for 4:2:0 chroma, and else 0.

  /// The shifts are log2 of the plane's subsampling.
  static PlaneRole of(int plane, int shift_x, int shift_y) {
    if (plane > 0 && shift_x == shift_y && shift_x < 2) return {Component::chroma, shift_x};
    return {};
  }

  bool is_luma() const { return component == Component::luma; }
};

/// Positions count the plane's own samples.
struct SearchPlane {
  Canvas canvas;
  Plane<BlockChoice> choices;
  PlaneRole role;
  Standard standard;
  SearchProfile profile;
  Quantiser quantiser;
  const BlockTransforms& transforms;
  const PursuitKernels& kernels;

  int ctu() const { return profile.ctu >> role.chroma_shift; }

  /// For chroma, this is luma's choice at the same place.
  BlockChoice& choice_at(int x, int y) const {
    return choices.at((x << role.chroma_shift) / choice_unit,
                      (y << role.chroma_shift) / choice_unit);
  }
};

}  // namespace pelnet::detail::padding
