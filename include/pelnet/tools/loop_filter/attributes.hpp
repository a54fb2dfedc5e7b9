// What a filter model takes and gives, as its weights file declares it
// (docs/reference/weights_format.md).
#pragma once

#include "pelnet/model/model.hpp"

namespace pelnet::detail::filter {

/// The highest QP of any codec that the filters serve. It is VVC's.
inline constexpr int max_qp = 63;

/// The network runs on a grid of positions. A position holds one luma sample or a 2x2 block of
/// them. Its input channels are, in order: the luma samples, Cb and Cr, the QP, and the grid mark.
/// Its output channels are the samples alone.
struct Attributes {
  int block = 1;            ///< A position holds block x block luma samples. This is 1 or 2.
  bool chroma = false;      ///< A position also holds one Cb and one Cr sample of 4:2:0.
  bool qp_input = false;    ///< The input has a channel for the QP.
  bool grid_input = false;  ///< The input has a channel that marks the edges of the 8x8 grid.
  /// The output is added to the picture, and both input and output are scaled by the QP. Otherwise
  /// the output replaces the picture.
  bool correction = false;
  bool keep_flat = false;  ///< Flat areas stay as they were decoded. See flat.hpp.
  /// The network is for depth and has the input of differences.hpp, in place of the one above.
  bool differences = false;
  /// Without `correction`, the network sees the largest sample as this value.
  int input_range = 1;
  /// The QP channel is clamped to the QPs that the model was trained on. The defaults are those of
  /// the first generation, whose files do not state them.
  int lowest_qp = 17;
  int highest_qp = 45;
  int input_unit = 1024;   ///< This integer stands for 1.0 in the network's input.
  int output_unit = 1024;  ///< This integer stands for 1.0 in the network's output.

  int sample_channels() const { return block * block + (chroma ? 2 : 0); }
  int input_channels() const {
    return sample_channels() + (qp_input ? 1 : 0) + (grid_input ? 1 : 0);
  }
};

/// Reads an attribute that is 0 or 1, and 0 if it is absent.
inline Status read_flag(const ModelData& model, const char* key, bool& flag) {
  int value = 0;
  PELNET_TRY(model.attribute(key, 0, 1, value));
  flag = value != 0;
  return {};
}

/// Reads a flag that a model may set only if it meets a prerequisite.
inline Status read_dependent_flag(const ModelData& model, const char* key, bool prerequisite,
                                  bool& flag) {
  if (prerequisite) return read_flag(model, key, flag);
  flag = false;
  int value = 0;
  return model.attribute(key, 0, 0, value);
}

inline Status read_qp_range(const ModelData& model, Attributes& attributes) {
  PELNET_TRY(model.attribute("lowest_qp", 0, max_qp, attributes.lowest_qp));
  return model.attribute("highest_qp", attributes.lowest_qp, max_qp, attributes.highest_qp);
}

/// Reads the attributes of a model for LoopFilter. The units are left at their defaults, since they
/// depend on the network's sample type.
inline Result<Attributes> read_attributes(const ModelData& model) {
  constexpr int max_input_range = 4095;
  Attributes attributes;
  PELNET_TRY(read_flag(model, "differences", attributes.differences));
  PELNET_TRY(read_flag(model, "keep_flat", attributes.keep_flat));
  if (attributes.differences) {
    attributes.block = 2;
    return attributes;
  }
  PELNET_TRY(model.attribute("block", 1, 2, attributes.block));
  const bool has_blocks = attributes.block == 2;
  PELNET_TRY(read_dependent_flag(model, "chroma", has_blocks, attributes.chroma));
  PELNET_TRY(read_dependent_flag(model, "qp_input", has_blocks, attributes.qp_input));
  PELNET_TRY(read_dependent_flag(model, "grid_input", attributes.qp_input, attributes.grid_input));
  PELNET_TRY(read_qp_range(model, attributes));
  PELNET_TRY(read_flag(model, "correction", attributes.correction));
  PELNET_TRY(model.attribute("input_range", 1, max_input_range, attributes.input_range));
  return attributes;
}

}  // namespace pelnet::detail::filter
