// The filters and the decisions between them, with their taps and shares of beta and tc, are those
// of HEVC (ITU-T H.265, the edge filtering process). Only beta and tc come from formulas, in place
// of its tables, so that they reach the QPs of deep samples.
#include "codec/deblock.hpp"

#include <cstdlib>

namespace pelnet::codec {
namespace {

/// 2 beside an intra block, 1 beside a residual or between unlike motions, else 0.
int strength_of(const CodedPicture& picture, const Block& p, const Block& q) {
  if (p.kind != Kind::inter || q.kind != Kind::inter) return 2;
  if (p.transforms[0] != Transform::none || q.transforms[0] != Transform::none) return 1;
  constexpr int whole_sample = 4;  // vectors count quarters
  const auto alike = [&](int p_list, int q_list) {
    if (!p.motion.uses(p_list) || !q.motion.uses(q_list))
      return p.motion.uses(p_list) == q.motion.uses(q_list);
    const Mv a = p.motion.mv[p_list], b = q.motion.mv[q_list];
    return picture.distances[p_list][p.motion.reference[p_list]] ==
               picture.distances[q_list][q.motion.reference[q_list]] &&
           std::abs(a.x - b.x) < whole_sample && std::abs(a.y - b.y) < whole_sample;
  };
  return (alike(0, 0) && alike(1, 1)) || (alike(0, 1) && alike(1, 0)) ? 0 : 1;
}

struct Limits {
  int beta;  // how rough the sides may be
  int tc;    // how far a sample may move
  int peak;
};

Limits limits_of(const Header& header, int qp, int strength) {
  // HEVC's beta is 0 below QP 16, then rises by 1 a QP from 6, and by 2 from QP 28 to 51. Each
  // whole octave that deep samples add, or that lies beyond that, doubles it instead.
  constexpr int first_qp = 16, first_beta = 6, steep_qp = 28, last_qp = 51;
  const int shift = std::max(header.qp_offset(), qp - last_qp + octave - 1) / octave,
            q = qp - octave * shift;
  const int beta = q < first_qp ? 0 : first_beta + (q - first_qp) + std::max(q - steep_qp, 0);
  // Its tc is close to a tenth of the step, taken 2 QPs higher beside an intra block.
  constexpr int tenth = 10 << step_bits;
  return {beta << shift, (step_of(qp + 2 * (strength - 1)) + tenth / 2) / tenth,
          (1 << header.bit_depth) - 1};
}

/// One line of samples across an edge. Side -1 lies before it and side 1 after.
struct Crossing {
  Sample* first_after;
  std::ptrdiff_t step;

  Sample& at(int side, int i) const { return first_after[(side > 0 ? i : -1 - i) * step]; }
  int bend(int side) const { return std::abs(at(side, 0) - 2 * at(side, 1) + at(side, 2)); }
  void add(int side, int i, int change, int peak) const {
    at(side, i) = static_cast<Sample>(std::clamp(at(side, i) + change, 0, peak));
  }

  bool is_flat(const Limits& limits) const {
    return 2 * (bend(-1) + bend(1)) < limits.beta >> 2 &&
           std::abs(at(-1, 3) - at(-1, 0)) + std::abs(at(1, 3) - at(1, 0)) < limits.beta >> 3 &&
           std::abs(at(-1, 0) - at(1, 0)) < (5 * limits.tc + 1) >> 1;
  }

  void filter_strongly(int tc) const {
    const int old[2][2] = {{at(1, 0), at(1, 1)}, {at(-1, 0), at(-1, 1)}};
    for (const int side : {-1, 1}) {
      const int p0 = at(side, 0), p1 = at(side, 1), p2 = at(side, 2), p3 = at(side, 3);
      const int* const q = old[side > 0];
      const int sum = p2 + p1 + p0 + q[0];
      const int smooth[3] = {(2 * sum - p2 + q[1] + 4) >> 3, (sum + 2) >> 2,
                             (sum + 2 * (p2 + p3) + 4) >> 3};
      for (int i = 0; i < 3; ++i) {
        at(side, i) =
            static_cast<Sample>(std::clamp(smooth[i], at(side, i) - 2 * tc, at(side, i) + 2 * tc));
      }
    }
  }

  void filter_weakly(const Limits& limits, const bool (&two_deep)[2]) const {
    const int jump = (9 * (at(1, 0) - at(-1, 0)) - 3 * (at(1, 1) - at(-1, 1)) + 8) >> 4;
    if (std::abs(jump) >= 10 * limits.tc) return;  // an edge of the picture itself
    for (const int side : {-1, 1}) {
      const int change = -side * std::clamp(jump, -limits.tc, limits.tc);
      const int second = (((at(side, 2) + at(side, 0) + 1) >> 1) - at(side, 1) + change) >> 1;
      add(side, 0, change, limits.peak);
      if (two_deep[side > 0])
        add(side, 1, std::clamp(second, -(limits.tc / 2), limits.tc / 2), limits.peak);
    }
  }

  void filter_chroma(const Limits& limits) const {
    const int jump = (4 * (at(1, 0) - at(-1, 0)) + at(-1, 1) - at(1, 1) + 4) >> 3;
    for (const int side : {-1, 1})
      add(side, 0, -side * std::clamp(jump, -limits.tc, limits.tc), limits.peak);
  }
};

/// Four lines, decided by the outer two.
void filter_luma(Sample* start, std::ptrdiff_t across, std::ptrdiff_t along, const Limits& limits) {
  const Crossing first{start, across}, last{start + 3 * along, across};
  const int before = first.bend(-1) + last.bend(-1), after = first.bend(1) + last.bend(1);
  if (before + after >= limits.beta) return;
  const bool strong = first.is_flat(limits) && last.is_flat(limits);
  const int smooth = (limits.beta + limits.beta / 2) >> 3;
  for (int i = 0; i < 4; ++i) {
    const Crossing line{start + i * along, across};
    if (strong) {
      line.filter_strongly(limits.tc);
    } else {
      line.filter_weakly(limits, {before < smooth, after < smooth});
    }
  }
}

void filter_edges(const Slice& slice, Frame& frame, bool vertical) {
  const Limits luma[2] = {limits_of(slice.header, slice.qp, 1),
                          limits_of(slice.header, slice.qp, 2)};
  const Limits chroma = limits_of(slice.header, slice.plane_qp(1), 2);
  const BlockMap& blocks = slice.picture.blocks;
  const int dx = vertical ? 1 : 0, dy = 1 - dx;
  for (int y = 8 * dy; y < frame.height(); y += 4 << dy) {
    for (int x = 8 * dx; x < frame.width(); x += 4 << dx) {
      const int position = vertical ? x : y;
      const Block& after = blocks.at(x, y);
      if ((position & (after.size - 1)) != 0) continue;
      const int strength = strength_of(slice.picture, blocks.at(x - dx, y - dy), after);
      if (strength == 0) continue;
      const View plane = frame.plane(0);
      filter_luma(&plane.at(x, y), vertical ? 1 : plane.stride, vertical ? plane.stride : 1,
                  luma[strength - 1]);
      for (int p = 1; strength == 2 && position % 16 == 0 && p < frame.planes(); ++p) {
        const View half = frame.plane(p);
        for (const int i : {0, 1}) {
          Crossing{&half.at(x / 2 + i * dy, y / 2 + i * dx), vertical ? 1 : half.stride}
              .filter_chroma(chroma);
        }
      }
    }
  }
}

}  // namespace

void deblock(const Slice& slice, Frame& frame) {
  filter_edges(slice, frame, true);
  filter_edges(slice, frame, false);
}

}  // namespace pelnet::codec
