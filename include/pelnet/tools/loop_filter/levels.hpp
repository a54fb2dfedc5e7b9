// What a filter model takes and gives, and how samples become its numbers and back.
#pragma once

#include <algorithm>

#include "pelnet/core/result.hpp"
#include "pelnet/kernels/rows.hpp"

namespace pelnet::detail::filter {

/// The model's attributes (docs/reference/weights_format.md).
struct Layout {
  int block = 1;        ///< luma samples a side at each position: 1 or 2
  int chroma = 0;       ///< Cb and Cr follow the luma channels
  int qp_input = 0;     ///< the next input channel holds the QP
  int grid_input = 0;   ///< and one after it marks the edges of the 8x8 grid
  int correction = 0;   ///< the output is added to the picture, and both ends are scaled by QP
  int keep_flat = 0;    ///< flat areas stay as they are
  int differences = 0;  ///< the input is that of differences.hpp, in place of all the above
  int range = 1;        ///< without `correction`: the value of the largest sample
  /// The QP input stays within what the model was trained on; by default, the first generation.
  int lowest_qp = 17;
  int highest_qp = 45;
  int input_unit = 1024;  ///< integer steps in 1.0
  int output_unit = 1024;

  int channels() const { return block * block + 2 * chroma; }
};

/// Takes every codec's QP, down to that of lossless 16-bit samples.
inline Status check_qp(int qp) {
  constexpr int least = -6 * (16 - 8), most = 63;
  if (qp >= least && qp <= most) return {};
  return Status(Error::invalid_argument, "QP ", qp, " is outside ", least, "..", most);
}

/// The scalings for one QP and bit depth. Training mirrors them, and streams depend on them.
class Levels {
 public:
  Scaling in, out;
  int peak;
  int qp_value;  ///< of the QP input: 0 at the middle QP, and 1.0 more for each octave

  Levels(const Layout& layout, int bit_depth, int qp)
      : peak((1 << bit_depth) - 1),
        qp_value((std::clamp(qp, layout.lowest_qp, layout.highest_qp) - middle_qp) *
                 layout.input_unit / qps_an_octave) {
    if (layout.correction == 0) {
      in = ratio(0, std::int64_t{layout.input_unit} * layout.range, peak);
      out = ratio(0, peak, std::int64_t{layout.output_unit} * layout.range);
      return;
    }
    const std::int64_t size = size_of_one(bit_depth, qp);
    in = ratio(1 << (bit_depth - 1), std::int64_t{layout.input_unit} << size_bits, size);
    const int share = std::clamp(qp - resting_qp, 0, fading_qps);
    out = ratio(0, size * share, (std::int64_t{layout.output_unit} << size_bits) * fading_qps);
  }

 private:
  /// The network's 1.0 is 16 levels of 8 bits at the middle QP. It doubles every 8 QPs, much as
  /// coding noise does, so that the noise has about one size at every rate.
  static constexpr int middle_qp = 32, qps_an_octave = 8;
  /// At the finest, 1.0 is 4 levels, and a whole picture's range just fills a 16-bit input.
  static constexpr int finest_qp = 16, coarsest_qp = 51;
  /// There is nothing to remove at the resting QP, and the correction fades in above it.
  static constexpr int resting_qp = 10, fading_qps = 8;
  static constexpr int size_bits = 10;

  /// The sample levels in 1.0, with `size_bits` of fraction.
  static std::int64_t size_of_one(int bit_depth, int qp) {
    // round(4 * 2^(i / 8) * 2^size_bits)
    constexpr int first_octave[qps_an_octave] = {4096, 4467, 4871, 5312, 5793, 6317, 6889, 7512};
    const int step = std::clamp(qp, finest_qp, coarsest_qp) - finest_qp;
    return std::int64_t{first_octave[step % qps_an_octave]}
           << (step / qps_an_octave + bit_depth - 8);
  }
};

}  // namespace pelnet::detail::filter
