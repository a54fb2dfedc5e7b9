// The scale between a picture's samples and a filter network's numbers, for one QP and bit depth.
//
// A model with the attribute `correction` sees samples divided by the QP scale: the sample
// difference that the network takes for 1.0. The QP scale grows with the QP much as coding noise
// does, so the network sees noise of about one size at every rate.
//
// Training mirrors this file, and streams that filter in the loop depend on every constant in it.
#pragma once

#include <algorithm>
#include <cstdint>

#include "pelnet/core/assert.hpp"
#include "pelnet/core/result.hpp"
#include "pelnet/kernels/rows.hpp"
#include "pelnet/tools/loop_filter/attributes.hpp"
#include "pelnet/tools/quantiser_step.hpp"

namespace pelnet::detail::filter {

/// Accepts every codec's QP, down to that of lossless 16-bit samples.
inline Status check_qp(int qp) {
  constexpr int min_qp = -step_octave * (16 - 8);
  if (qp >= min_qp && qp <= max_qp) return {};
  return Status(Error::invalid_argument, "QP ", qp, " is outside ", min_qp, "..", max_qp);
}

class QpScaling {
 public:
  Scaling in;    ///< This turns a sample into the network's input.
  Scaling out;   ///< This turns the network's output into a sample, or into a change of one.
  int peak;      ///< This is the largest sample of the bit depth.
  int qp_value;  ///< The QP channel holds this: 0 at the middle QP, and 1.0 more for each octave.

  QpScaling(const Attributes& attributes, int bit_depth, int qp)
      : peak((1 << bit_depth) - 1), qp_value(qp_channel_value(attributes, qp)) {
    PELNET_ASSERT(bit_depth >= 8 && bit_depth <= 16);
    const std::int64_t input_unit = attributes.input_unit;
    const std::int64_t output_unit = attributes.output_unit;
    if (!attributes.correction) {
      in = ratio(/*centre=*/0, input_unit * attributes.input_range, peak);
      out = ratio(/*centre=*/0, peak, output_unit * attributes.input_range);
      return;
    }
    const std::int64_t scale = qp_scale(bit_depth, qp);
    const int mid_grey = 1 << (bit_depth - 1);
    in = ratio(mid_grey, input_unit << scale_bits, scale);
    // The correction is multiplied by fade / fade_qps.
    const int fade = std::clamp(qp - no_correction_qp, 0, fade_qps);
    out = ratio(/*centre=*/0, scale * fade, (output_unit << scale_bits) * fade_qps);
  }

 private:
  /// For 8-bit samples the QP scale is 16 at the middle QP, and doubles every `qps_per_octave`.
  static constexpr int middle_qp = 32;
  static constexpr int qps_per_octave = 8;
  /// The QP scale is constant outside these QPs. At the finest it is 4 for 8-bit samples, and their
  /// whole range then just fills a 16-bit input.
  static constexpr int finest_qp = 16;
  static constexpr int coarsest_qp = 51;
  /// Up to this QP there is no noise to remove. The correction fades in over the next `fade_qps`.
  static constexpr int no_correction_qp = 10;
  static constexpr int fade_qps = 8;
  /// The QP scale has this many fractional bits.
  static constexpr int scale_bits = 10;

  static int qp_channel_value(const Attributes& attributes, int qp) {
    const int trained_qp = std::clamp(qp, attributes.lowest_qp, attributes.highest_qp);
    return (trained_qp - middle_qp) * attributes.input_unit / qps_per_octave;
  }

  static std::int64_t qp_scale(int bit_depth, int qp) {
    // Entry i is round(4 * 2^(i / 8) * 2^scale_bits).
    constexpr int first_octave[qps_per_octave] = {4096, 4467, 4871, 5312, 5793, 6317, 6889, 7512};
    const int above_finest = std::clamp(qp, finest_qp, coarsest_qp) - finest_qp;
    const int doublings = above_finest / qps_per_octave + (bit_depth - 8);
    return std::int64_t{first_octave[above_finest % qps_per_octave]} << doublings;
  }
};

}  // namespace pelnet::detail::filter
