// The syntax of a CTU. The same templates write it, read it and estimate its rate (coder.hpp).
//
// A Reader starts each leaf from a default Block, so an element that is absent keeps its default.
#pragma once

#include "codec/inter.hpp"
#include "codec/intra.hpp"
#include "codec/palette.hpp"
#include "codec/residual.hpp"

namespace pelnet::codec {

/// Returns how many of the blocks to the left and above pass `test`.
template <class Test>
int count_neighbours(const Site& site, const Test& test) {
  const bool left = site.left != nullptr && test(*site.left);
  const bool above = site.above != nullptr && test(*site.above);
  return left + above;
}

inline int count_neighbours_of_kind(const Site& site, Kind kind) {
  return count_neighbours(site, [kind](const Block& block) { return block.kind == kind; });
}

/// These precede the CTUs of an intra picture that uses the published geometric form.
template <class Coder>
void code_geometric_choices(Coder& coder, Slice& slice) {
  if (!slice.header.chooses_thresholds() || slice.inter()) return;
  for (int& choice : slice.geometric_choices.of) {
    choice = code_truncated_binary(coder, choice, GeometricChoices::choice_count);
  }
}

template <class Coder>
bool code_split(Coder& coder, Contexts& contexts, const Site& site, bool split) {
  if (site.size() == min_block_size) return false;
  const int smaller = count_neighbours(site, [&](const Block& b) { return b.size < site.size(); });
  return coder.bit(contexts.split[size_index(site.size()) - 1][smaller], split);
}

/// Codes a luma mode as its index among the most probable modes (MPMs), or else as its rank among
/// the others.
template <class Coder>
int code_intra_mode(Coder& coder, Contexts& contexts, const IntraOptions& options, int mode_count,
                    int mode) {
  const int* const begin = options.mpms;
  const int* const end = begin + mpm_count;
  const auto index = static_cast<int>(std::find(begin, end, mode) - begin);
  if (coder.bit(contexts.mpm_flag[options.mpm_context], index < mpm_count)) {
    auto& models = contexts.mpm_index[options.mpm_context];
    return options.mpms[code_unary(coder, models, index, mpm_count - 1)];
  }
  const auto rank_of = [&](int other) {
    const auto skipped = std::count_if(begin, end, [&](int mpm) { return mpm <= other; });
    return other - static_cast<int>(skipped);
  };
  const int rank = code_truncated_binary(coder, rank_of(mode), mode_count - mpm_count);
  if constexpr (Coder::reads) {
    mode = rank;
    while (rank_of(mode) < rank) ++mode;
  }
  return mode;
}

/// Codes which of the derived lines a geometric block starts from, and its refinement.
template <class Coder>
void code_line(Coder& coder, Contexts& contexts, const IntraOptions& options, Block& block) {
  const int line = code_unary(coder, contexts.line_index, block.candidate, options.line_count - 1);
  block.candidate = static_cast<std::uint8_t>(line);

  const int max_turn = 4 * block.size;  // limits what a damaged stream can ask for
  const int turn = code_signed(coder, contexts.line_turn, block.turn);
  block.turn = static_cast<std::int16_t>(std::clamp(turn, -max_turn, max_turn));

  if (coder.bit(contexts.line_shift, block.shift != 0)) {
    const bool negative = code_bypass_flag(coder, block.shift < 0);
    block.shift = negative ? -1 : 1;
  }
}

/// Codes one of the network's `count` candidates as three bins down a binary tree of models, from
/// the highest bit. A bin that could only be 0 is left out.
template <class Coder>
int code_attention_candidate(Coder& coder, BitModel (&models)[8], int candidate, int count) {
  int value = 0;
  int node = 1;
  for (int bit = 4; bit > 0; bit /= 2) {
    const bool may_be_set = value + bit < count;
    const bool set = may_be_set && coder.bit(models[node], (candidate & bit) != 0);
    if (set) value += bit;
    node = 2 * node + (set ? 1 : 0);
  }
  return value;
}

/// Codes whether the block is of this kind, and records it if so.
template <class Coder>
bool code_is_kind(Coder& coder, BitModel& model, Kind kind, Block& block) {
  if (!coder.bit(model, block.kind == kind)) return false;
  block.kind = kind;
  return true;
}

/// Codes an intra block's luma prediction. Each available tool has a flag, in the order palette,
/// geometric and attention. A block that uses none of them has a directional mode.
template <class Coder>
void code_luma_intra(Coder& coder, Contexts& contexts, const Header& header, const Site& site,
                     const IntraOptions& options, Block& block) {
  const int size = size_index(site.size());
  if (header.palette) {
    BitModel& model = contexts.palette.used[size][count_neighbours_of_kind(site, Kind::palette)];
    if (code_is_kind(coder, model, Kind::palette, block)) return;
  }
  if (options.line_count > 0 && !header.published_geometric) {
    const bool has_geometric_neighbour = count_neighbours_of_kind(site, Kind::geometric) > 0;
    BitModel& model = contexts.geometric[size - 1][has_geometric_neighbour];
    if (code_is_kind(coder, model, Kind::geometric, block)) {
      code_line(coder, contexts, options, block);
      return;
    }
  }
  if (options.attention_count > 0) {
    BitModel& model = contexts.attention[size][options.border_activity];
    if (code_is_kind(coder, model, Kind::attention, block)) {
      const int candidate = code_attention_candidate(coder, contexts.attention_candidate[size],
                                                     block.candidate, options.attention_count);
      block.candidate = static_cast<std::uint8_t>(candidate);
      return;
    }
  }
  const int mode = code_intra_mode(coder, contexts, options, mode_count(header), block.mode);
  block.mode = static_cast<std::uint8_t>(mode);
  // The published geometric form has no flag. Where there is a line, it takes the place of DC.
  if (header.published_geometric && options.line_count > 0 && mode == dc_mode) {
    block.kind = Kind::geometric;
  }
}

template <class Coder>
std::uint8_t code_chroma_mode(Coder& coder, Contexts& contexts, int mode) {
  return static_cast<std::uint8_t>(
      code_unary(coder, contexts.chroma_mode, mode, chroma_mode_count - 1));
}

/// Only blocks of at least 8x8 in inter pictures have these flags. The others are intra.
template <class Coder>
void code_skip_and_inter_flags(Coder& coder, Contexts& contexts, const Slice& slice,
                               const Site& site, Block& block) {
  if (!slice.inter() || site.size() == min_block_size) return;
  const bool large = site.size() > 16;
  const int skipped = count_neighbours(site, [](const Block& b) { return b.skip; });
  block.skip = coder.bit(contexts.skip[large][skipped], block.skip);
  if (block.skip || coder.bit(contexts.inter, block.kind == Kind::inter)) block.kind = Kind::inter;
}

template <class Coder>
Mv code_mv_difference(Coder& coder, Contexts& contexts, Mv difference) {
  const auto code_component = [&](int component) {
    const int value = code_signed(coder, contexts.mv_difference, component);
    return static_cast<std::int16_t>(std::clamp<int>(value, -INT16_MAX, INT16_MAX));
  };
  const std::int16_t x = code_component(difference.x);
  const std::int16_t y = code_component(difference.y);
  return {x, y};
}

template <class Coder>
std::int8_t code_reference_index(Coder& coder, Contexts& contexts, const Slice& slice, int list,
                                 int index) {
  if (slice.has_added_reference(list) &&
      coder.bit(contexts.uses_added_reference, index == added_reference)) {
    return added_reference;
  }
  return coder.bit(contexts.reference_index[list], index == 1) ? 1 : 0;
}

/// Codes a merge index, or else a reference index, predictor and difference for each list in use.
template <class Coder>
void code_motion(Coder& coder, Contexts& contexts, const Slice& slice, Block& block) {
  block.merge = block.skip || coder.bit(contexts.merge, block.merge);
  if (block.merge) {
    const int index =
        code_unary(coder, contexts.merge_index[block.skip], block.candidate, merge_count - 1);
    block.candidate = static_cast<std::uint8_t>(index);
    return;
  }
  Motion& motion = block.motion;
  int first_list = 0;
  int last_list = 1;
  if (!coder.bit(contexts.bi_predicted, motion.uses(0) && motion.uses(1))) {
    first_list = coder.bit(contexts.uses_list1, motion.uses(1)) ? 1 : 0;
    last_list = first_list;
  }
  for (int list = first_list; list <= last_list; ++list) {
    motion.reference[list] =
        code_reference_index(coder, contexts, slice, list, motion.reference[list]);
    block.second_predictor[list] = coder.bit(contexts.mv_predictor, block.second_predictor[list]);
    block.mv_difference[list] = code_mv_difference(coder, contexts, block.mv_difference[list]);
  }
}

/// Returns the model of the coded block flag, which says whether a plane has a residual.
inline BitModel& coded_flag_model(Contexts& contexts, const Block& block, int plane, int size) {
  const bool inter = block.kind == Kind::inter;
  if (plane == 0) {
    enum { other_intra, merged, explicit_motion, palette };
    int prediction = other_intra;
    if (inter) prediction = block.merge ? merged : explicit_motion;
    if (block.kind == Kind::palette) prediction = palette;
    return contexts.coded_luma[prediction][size_index(size)];
  }
  if (plane == 1) return contexts.coded_chroma[inter][0];
  const bool cb_coded = block.transforms[1] != Transform::none;
  return contexts.coded_chroma[inter][cb_coded ? 2 : 1];
}

/// Codes the coded block flag of one plane, and then its transform skip flag.
template <class Coder>
Transform code_transform(Coder& coder, Contexts& contexts, const Block& block, int plane, int size,
                         Transform transform) {
  BitModel& coded = coded_flag_model(contexts, block, plane, size);
  if (!coder.bit(coded, transform != Transform::none)) return Transform::none;
  if (size > max_transform_skip_size) return Transform::dct;
  BitModel& skipped = contexts.transform_skip[plane > 0][size_index(size)];
  return coder.bit(skipped, transform == Transform::skip) ? Transform::skip : Transform::dct;
}

inline LevelContexts& level_contexts(Contexts& contexts, int plane, Transform transform) {
  return contexts.levels[plane > 0][transform == Transform::skip];
}

/// Codes one leaf of the quadtree: its prediction, and then the residual of each plane.
template <class Coder>
void code_block(Coder& coder, Contexts& contexts, Slice& slice, const Site& site, Block& block,
                CtuLevels& levels) {
  code_skip_and_inter_flags(coder, contexts, slice, site, block);
  if (block.kind == Kind::inter) {
    code_motion(coder, contexts, slice, block);
  } else {
    code_luma_intra(coder, contexts, slice.header, site, derive_intra_options(slice, site), block);
    if (block.kind == Kind::palette) {
      code_palette(coder, contexts.palette, slice, site, levels.palette(site.area));
    }
    if (slice.planes_of(site) > 1) {
      block.chroma_mode = code_chroma_mode(coder, contexts, block.chroma_mode);
    }
  }
  if (block.skip) return;
  for (int plane = 0; plane < slice.planes_of(site); ++plane) {
    const Rect area = site.plane_area(plane);
    Transform& transform = block.transforms[plane];
    transform = code_transform(coder, contexts, block, plane, area.width, transform);
    if (transform == Transform::none) continue;
    code_levels(coder, level_contexts(contexts, plane, transform), slice, block,
                levels.of(plane, area), transform);
  }
}

/// Codes the quadtree of `area`, and calls `on_leaf(site, block)` after each leaf. A block's syntax
/// depends on its neighbours' samples, so a decoder must reconstruct the block in that call.
template <class Coder, class OnLeaf>
void code_tree(Coder& coder, Contexts& contexts, Slice& slice, const Rect& area, CtuLevels& levels,
               const OnLeaf& on_leaf) {
  const int size = area.width;
  // A block that crosses the picture's edge is split without a flag.
  if (slice.inside(area.x + size - 1, area.y + size - 1)) {
    const Site site = slice.site(area.x, area.y, size);
    Block block = Coder::reads ? Block() : slice.picture.blocks.at(area.x, area.y);
    if (!code_split(coder, contexts, site, block.size < size)) {
      block.size = static_cast<std::uint8_t>(size);
      code_block(coder, contexts, slice, site, block, levels);
      on_leaf(site, block);
      return;
    }
  }
  slice.each_quarter(area.x, area.y, size, [&](int x, int y) {
    code_tree(coder, contexts, slice, {x, y, size / 2, size / 2}, levels, on_leaf);
  });
}

}  // namespace pelnet::codec
