// Inter prediction, and the motion that a block can borrow from its neighbours.
#pragma once

#include <array>

#include "codec/slice.hpp"

namespace pelnet::codec {

inline constexpr int merge_count = 5;

std::array<Motion, merge_count> merge_candidates(const Slice& slice, const Site& site);

/// The two vectors from which one into this reference may be coded.
std::array<Mv, 2> mv_predictors(const Slice& slice, const Site& site, int list, int reference);

/// Fills in the motion of a block that has just been read.
void derive_motion(const Slice& slice, const Site& site, Block& block);

void predict_inter(const Slice& slice, const Site& site, const Motion& motion, int plane,
                   const View& out);

}  // namespace pelnet::codec
