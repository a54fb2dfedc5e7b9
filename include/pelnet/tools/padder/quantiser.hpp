// The quantiser that the padder assumes, and the Lagrangian that goes with it.
#pragma once

#include <cmath>

#include "pelnet/tools/padder/canvas.hpp"

namespace pelnet::detail::padding {

struct Quantiser {
  /// Lambda, the SSE that an encoder accepts to save one bit, is this times the squared step.
  static constexpr float lambda_factor = 0.1F;

  /// As in HEVC, QP 4 has a step of one 8-bit level, and six more double it.
  explicit Quantiser(int qp)
      : step(Canvas::unit * std::exp2(static_cast<float>(qp - 4) / 6)),
        bits_per_sse(1 / (lambda_factor * step * step)) {}

  /// HEVC's mapping for 4:2:0.
  static int chroma_qp(int qp) {
    static constexpr int from_30[] = {29, 30, 31, 32, 33, 33, 34, 34, 35, 35, 36, 36, 37, 37};
    if (qp < 30) return qp;
    if (qp < 44) return from_30[qp - 30];
    return qp - 6;
  }

  float step;  ///< in the canvas's units
  /// This is 1 / lambda. The search counts every cost in bits, and converts distortion with it.
  float bits_per_sse;
};

}  // namespace pelnet::detail::padding
