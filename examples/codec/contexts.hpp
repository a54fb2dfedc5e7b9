// All the adaptive state of the entropy coder. Each comment names an array's indices, and the
// function of the syntax that uses the array defines them.
#pragma once

#include "codec/coder.hpp"
#include "codec/mixing_weights.hpp"

namespace pelnet::codec {

/// The context models of coefficient levels (residual.hpp).
struct LevelContexts {
  BitModel last_prefix[size_count][12];  ///< [block size][bin]
  BitModel group_coded[3];               ///< [coded groups to the right and below]
  BitModel nonzero[15];                  ///< [LevelNeighbours::nonzero_context]
  BitModel repeat[2];                    ///< [whether the levels right and below are equal]
  BitModel above_one[10];                ///< [the neighbours' excess over 1, in two sets]
  BitModel above_two[5];                 ///< [the neighbours' excess over 1]
  BitModel remainder[6];                 ///< [bin of the Exp-Golomb prefix]
  BitModel sign[3];                      ///< [LevelNeighbours::sign_context]
};

/// The context models of the palette mode (palette.hpp).
struct PaletteContexts {
  // Each kind of candidate has a range of the models in `rejected`, which starts here.
  static constexpr int left = 0;
  static constexpr int above = left + 256;
  static constexpr int above_right = above + 8;
  static constexpr int above_left = above_right + 2;
  static constexpr int hole = above_left + 2;
  static constexpr int recent = hole + 2;
  static constexpr int rejected_count = recent + 4;

  static constexpr int escape_prefix_count = 6;

  /// Gives `rejected` its initial probabilities.
  PaletteContexts();

  BitModel used[size_count][3];                 ///< [block size][neighbours in palette mode]
  BitModel rejected[rejected_count];            ///< [PaletteCandidate::context]
  BitModel escape_prefix[escape_prefix_count];  ///< [bin]
};

/// A block with 0, 1 or 2 angular neighbours uses that context for its most probable modes (MPMs).
/// A block whose list has DC in an early place uses this one.
inline constexpr int early_dc_mpm_context = 3;
inline constexpr int mpm_context_count = 4;

struct Contexts {
  BitModel split[4][3];  ///< [block size from 8][smaller neighbours]

  BitModel mpm_flag[mpm_context_count];
  BitModel mpm_index[mpm_context_count][5];  ///< [context][bin]
  BitModel chroma_mode[2];                   ///< [bin]

  BitModel geometric[3][2];  ///< [block size from 8][whether a neighbour is geometric]
  BitModel line_index[2];    ///< [bin]
  SignedModels line_turn;
  BitModel line_shift;

  BitModel attention[4][3];            ///< [block size][IntraOptions::border_activity]
  BitModel attention_candidate[4][8];  ///< [block size][node of a binary tree]

  PaletteContexts palette;

  BitModel skip[2][3];  ///< [whether the block is over 16x16][skipped neighbours]
  BitModel inter;
  BitModel merge;
  BitModel merge_index[2][4];  ///< [skip][bin]
  BitModel bi_predicted;
  BitModel uses_list1;
  BitModel reference_index[2];  ///< [list]
  BitModel uses_added_reference;
  BitModel mv_predictor;
  SignedModels mv_difference;

  BitModel coded_luma[4][size_count];  ///< [kind of prediction][block size]
  BitModel coded_chroma[2][3];         ///< [inter][Cb, Cr after no Cb, Cr after Cb]
  BitModel transform_skip[2][4];       ///< [chroma][block size]
  LevelContexts levels[2][2];          ///< [chroma][transform skip]

  BitModel filter_strength[3][3];  ///< [plane][bin]
  BitModel hole[256];              ///< [the flags of eight neighbours]

  MixingWeights mixing_weights[element_count][bin_count];
};

}  // namespace pelnet::codec
