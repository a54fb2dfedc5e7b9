// The quantiser step that a QP stands for.
#pragma once

namespace pelnet::detail {

/// A quantiser step is a fixed-point number with this many fractional bits.
inline constexpr int step_bits = 6;
/// The step doubles each time the QP rises by this much.
inline constexpr int step_octave = 6;

/// Returns 2^((qp - 4) / 6) with `step_bits` fractional bits, as HEVC rounds it. `qp` must not be
/// negative.
constexpr int quantiser_step(int qp) {
  constexpr int first_octave[step_octave] = {40, 45, 51, 57, 64, 72};
  return first_octave[qp % step_octave] << (qp / step_octave);
}

}  // namespace pelnet::detail
