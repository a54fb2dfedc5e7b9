// Inter prediction, and the prediction of motion from a block's neighbours.
#pragma once

#include <array>

#include "codec/slice.hpp"

namespace pelnet::codec {

inline constexpr int merge_count = 5;

/// Returns the motions that a block in merge mode can take, the likeliest first.
std::array<Motion, merge_count> merge_candidates(const Slice& slice, const Site& site);

/// Returns the two predictors of a vector into the reference with this index, as in HEVC's AMVP.
std::array<Mv, 2> mv_predictors(const Slice& slice, const Site& site, int list, int reference);

/// Sets `block.motion` from the syntax elements of a block that has just been read.
void derive_motion(const Slice& slice, const Site& site, Block& block);

void predict_inter(const Slice& slice, const Site& site, const Motion& motion, int plane,
                   const View& out);

}  // namespace pelnet::codec
