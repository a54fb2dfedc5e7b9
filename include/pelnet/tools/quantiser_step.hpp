// The quantiser step that a QP stands for.
#pragma once

namespace pelnet::detail {

inline constexpr int step_bits = 6;    ///< after the point
inline constexpr int step_octave = 6;  ///< the QPs over which the step doubles

/// HEVC's table for 2^((QP - 4) / 6). The QP is not negative.
constexpr int quantiser_step(int qp) {
  constexpr int first_octave[step_octave] = {40, 45, 51, 57, 64, 72};
  return first_octave[qp % step_octave] << qp / step_octave;
}

}  // namespace pelnet::detail
