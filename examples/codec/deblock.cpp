// The filters and the decisions between them, with their taps and their shares of beta and tc, are
// those of HEVC (ITU-T H.265, the edge filtering process). Only beta and tc come from formulas in
// place of its tables, so that they reach the QPs of high bit depths.
#include "codec/deblock.hpp"

#include <cstdlib>

namespace pelnet::codec {
namespace {

// These are HEVC's boundary strengths.
constexpr int unfiltered_strength = 0;
constexpr int inter_strength = 1;
constexpr int intra_strength = 2;

/// Edges lie on a grid of this many samples, in luma and in chroma.
constexpr int edge_grid = 8;
/// An edge is decided and filtered in segments of this many luma samples.
constexpr int segment_length = 4;

/// Whether two blocks predict from the same pictures, with vectors less than a sample apart.
bool has_similar_motion(const CodedPicture& picture, const Motion& p, const Motion& q) {
  const auto match = [&](int p_list, int q_list) {
    if (!p.uses(p_list) || !q.uses(q_list)) return p.uses(p_list) == q.uses(q_list);
    const Mv a = p.mv[p_list];
    const Mv b = q.mv[q_list];
    return picture.distance(p, p_list) == picture.distance(q, q_list) &&
           std::abs(a.x - b.x) < Mv::whole_sample && std::abs(a.y - b.y) < Mv::whole_sample;
  };
  return (match(0, 0) && match(1, 1)) || (match(0, 1) && match(1, 0));
}

int boundary_strength(const CodedPicture& picture, const Block& p, const Block& q) {
  if (p.kind != Kind::inter || q.kind != Kind::inter) return intra_strength;
  const bool residual = p.transforms[0] != Transform::none || q.transforms[0] != Transform::none;
  if (residual || !has_similar_motion(picture, p.motion, q.motion)) return inter_strength;
  return unfiltered_strength;
}

struct EdgeThresholds {
  int beta;  ///< limits the activity on the two sides of an edge that is filtered
  int tc;    ///< limits how far a sample may move
  int peak;
};

int beta_of(const Header& header, int qp) {
  // HEVC's beta is 0 below QP 16. It then rises from 6 by 1 a QP, and by 2 from QP 28 to 51.
  constexpr int first_qp = 16;
  constexpr int first_beta = 6;
  constexpr int steep_qp = 28;
  constexpr int last_qp = 51;
  // Each whole octave of the step that the bit depth adds, or that lies beyond QP 51, doubles it.
  const int octaves =
      std::max(header.qp_offset(), qp - last_qp + qp_per_octave - 1) / qp_per_octave;
  const int table_qp = qp - qp_per_octave * octaves;
  if (table_qp < first_qp) return 0;
  return (first_beta + (table_qp - first_qp) + std::max(table_qp - steep_qp, 0)) << octaves;
}

EdgeThresholds edge_thresholds(const Header& header, int qp, int strength) {
  // HEVC's tc is close to a tenth of the step, which is taken 2 QPs higher beside an intra block.
  constexpr int divisor = 10 << step_bits;
  const int tc_qp = strength == intra_strength ? qp + 2 : qp;
  const int tc = (step_of(tc_qp) + divisor / 2) / divisor;
  return {beta_of(header, qp), tc, peak_of(header.bit_depth)};
}

/// One line of samples across an edge: p3 p2 p1 p0 | q0 q1 q2 q3.
struct EdgeLine {
  /// The value of a side is the direction in which it lies from the edge.
  enum Side { p = -1, q = 1 };

  Sample* q0;
  std::ptrdiff_t step;  ///< from q0 to q1

  Sample& at(Side side, int i) const { return q0[(side == q ? i : -1 - i) * step]; }

  /// Returns the magnitude of a side's second difference, which HEVC calls dp or dq.
  int activity(Side side) const { return std::abs(at(side, 0) - 2 * at(side, 1) + at(side, 2)); }

  void add(Side side, int i, int change, int peak) const {
    at(side, i) = static_cast<Sample>(std::clamp(at(side, i) + change, 0, peak));
  }

  bool suits_strong_filter(const EdgeThresholds& limits) const {
    return 2 * (activity(p) + activity(q)) < (limits.beta >> 2) &&
           std::abs(at(p, 3) - at(p, 0)) + std::abs(at(q, 3) - at(q, 0)) < (limits.beta >> 3) &&
           std::abs(at(p, 0) - at(q, 0)) < ((5 * limits.tc + 1) >> 1);
  }

  void filter_strong(int tc) const {
    // Each side is filtered with the other's unfiltered samples.
    const int p0 = at(p, 0);
    const int p1 = at(p, 1);
    filter_strong_side(p, at(q, 0), at(q, 1), tc);
    filter_strong_side(q, p0, p1, tc);
  }

  void filter_strong_side(Side side, int other0, int other1, int tc) const {
    const int own2 = at(side, 2);
    const int own3 = at(side, 3);
    const int sum = own2 + at(side, 1) + at(side, 0) + other0;
    const int smooth[3] = {(2 * sum - own2 + other1 + 4) >> 3, (sum + 2) >> 2,
                           (sum + 2 * (own2 + own3) + 4) >> 3};
    for (int i = 0; i < 3; ++i) {
      Sample& sample = at(side, i);
      sample = static_cast<Sample>(std::clamp(smooth[i], sample - 2 * tc, sample + 2 * tc));
    }
  }

  /// The normal filter changes p0 and q0, and also p1 or q1 where it is asked to.
  void filter_normal(const EdgeThresholds& limits, bool changes_p1, bool changes_q1) const {
    const int delta = (9 * (at(q, 0) - at(p, 0)) - 3 * (at(q, 1) - at(p, 1)) + 8) >> 4;
    if (std::abs(delta) >= 10 * limits.tc) return;  // so large a step belongs to the picture
    const int half_tc = limits.tc / 2;
    for (const Side side : {p, q}) {
      const int change0 = -side * std::clamp(delta, -limits.tc, limits.tc);
      const int change1 = (((at(side, 2) + at(side, 0) + 1) >> 1) - at(side, 1) + change0) >> 1;
      add(side, 0, change0, limits.peak);
      const bool changes_second = side == p ? changes_p1 : changes_q1;
      if (changes_second) add(side, 1, std::clamp(change1, -half_tc, half_tc), limits.peak);
    }
  }

  void filter_chroma(const EdgeThresholds& limits) const {
    const int delta = (4 * (at(q, 0) - at(p, 0)) + at(p, 1) - at(q, 1) + 4) >> 3;
    const int change = std::clamp(delta, -limits.tc, limits.tc);
    add(p, 0, change, limits.peak);
    add(q, 0, -change, limits.peak);
  }
};

enum class EdgeDirection { vertical, horizontal };

/// The lines across one segment of an edge, which starts at (x, y).
class EdgeSegment {
 public:
  EdgeSegment(const View& plane, int x, int y, EdgeDirection direction)
      : start_(&plane.at(x, y)),
        across_(direction == EdgeDirection::vertical ? 1 : plane.stride),
        along_(direction == EdgeDirection::vertical ? plane.stride : 1) {}

  /// The first and last line decide for all four.
  void filter_luma(const EdgeThresholds& limits) const {
    const EdgeLine first = line(0);
    const EdgeLine last = line(segment_length - 1);
    const int p_activity = first.activity(EdgeLine::p) + last.activity(EdgeLine::p);
    const int q_activity = first.activity(EdgeLine::q) + last.activity(EdgeLine::q);
    if (p_activity + q_activity >= limits.beta) return;
    const bool strong = first.suits_strong_filter(limits) && last.suits_strong_filter(limits);
    const int side_limit = (limits.beta + limits.beta / 2) >> 3;
    for (int i = 0; i < segment_length; ++i) {
      if (strong) {
        line(i).filter_strong(limits.tc);
      } else {
        line(i).filter_normal(limits, p_activity < side_limit, q_activity < side_limit);
      }
    }
  }

  void filter_chroma(const EdgeThresholds& limits) const {
    for (int i = 0; i < segment_length / 2; ++i) line(i).filter_chroma(limits);
  }

 private:
  EdgeLine line(int i) const { return {start_ + i * along_, across_}; }

  Sample* start_;
  std::ptrdiff_t across_;
  std::ptrdiff_t along_;
};

void filter_edges(const Slice& slice, Frame& frame, EdgeDirection direction) {
  const EdgeThresholds inter_luma = edge_thresholds(slice.header, slice.qp, inter_strength);
  const EdgeThresholds intra_luma = edge_thresholds(slice.header, slice.qp, intra_strength);
  const EdgeThresholds chroma = edge_thresholds(slice.header, slice.plane_qp(1), intra_strength);
  const BlockMap& blocks = slice.picture.blocks;
  const bool vertical = direction == EdgeDirection::vertical;
  // The picture's own border is no edge.
  const int first_x = vertical ? edge_grid : 0;
  const int first_y = vertical ? 0 : edge_grid;
  const int step_x = vertical ? edge_grid : segment_length;
  const int step_y = vertical ? segment_length : edge_grid;
  for (int y = first_y; y < frame.height(); y += step_y) {
    for (int x = first_x; x < frame.width(); x += step_x) {
      const int position = vertical ? x : y;
      const Block& q = blocks.at(x, y);
      const bool inside_block = (position & (q.size - 1)) != 0;
      if (inside_block) continue;
      const Block& p = vertical ? blocks.at(x - 1, y) : blocks.at(x, y - 1);
      const int strength = boundary_strength(slice.picture, p, q);
      if (strength == unfiltered_strength) continue;
      const bool intra = strength == intra_strength;
      EdgeSegment(frame.plane(0), x, y, direction).filter_luma(intra ? intra_luma : inter_luma);

      const bool on_chroma_grid = position % (2 * edge_grid) == 0;
      if (!intra || !on_chroma_grid) continue;
      for (int plane = 1; plane < frame.planes(); ++plane) {
        EdgeSegment(frame.plane(plane), x / 2, y / 2, direction).filter_chroma(chroma);
      }
    }
  }
}

}  // namespace

void deblock(const Slice& slice, Frame& frame) {
  filter_edges(slice, frame, EdgeDirection::vertical);
  filter_edges(slice, frame, EdgeDirection::horizontal);
}

}  // namespace pelnet::codec
