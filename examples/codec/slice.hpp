// The state of one picture while it is coded or decoded. A picture is always a single slice.
#pragma once

#include <array>

#include "codec/block.hpp"
#include "codec/frame.hpp"
#include "pelnet/tools/neighbours.hpp"

namespace pelnet::codec {

class LearnedTools;

/// Each reference list has two entries. The encoder may add a virtual picture to list 1, which then
/// has this index.
inline constexpr int added_reference = 2;
inline constexpr int max_list_size = 3;

/// A virtual reference is interpolated at the time of the current picture, so it has this distance.
inline constexpr int virtual_distance = 0;

/// The largest value of Slice::qp_delta.
inline constexpr int max_qp_delta = 4;

/// Where DC comes among the most probable modes of a block that has a published geometric line.
enum class DcPlace { usual, first, after_planar, after_neighbours };

/// The parameters of the published geometric form that an intra picture chooses. Each is one of
/// four choices; intra.cpp has the thresholds' values.
struct GeometricChoices {
  enum Parameter { t1, t2, t3, dc_place, parameter_count };
  static constexpr int choice_count = 4;

  std::array<int, parameter_count> of = {1, 1, 1, 1};
};

/// Holds 1 for each visible luma sample that is a hole, and else 0, in raster order.
using HoleMask = std::vector<std::uint8_t>;

/// The part of a picture's state that outlives its coding, for reference and output.
struct CodedPicture {
  CodedPicture(const Header& header, int display_order)
      : order(display_order), frame(header), blocks(frame.width(), frame.height()) {}

  /// Returns the distance of the reference that `motion` uses in `list`.
  int distance(const Motion& motion, int list) const {
    return distances[list][motion.reference[list]];
  }

  int order;  ///< in display order
  Frame frame;
  BlockMap blocks;
  /// By list and index: how many pictures earlier the reference is displayed.
  int distances[2][max_list_size] = {};
  /// By CTU and then plane: the loop filter's strength. It is empty if the filter is off.
  std::vector<std::uint8_t> strengths;
  /// It is empty unless the stream keeps holes.
  HoleMask holes;
};

/// A block's place in the picture, and its neighbours there.
struct Site {
  Rect area;              ///< in luma samples
  Neighbours neighbours;  ///< which samples around it are decoded
  const Block* left;      ///< null at the picture's edge
  const Block* above;     ///< null at the picture's edge

  int size() const { return area.width; }

  /// Four 4x4 luma blocks share one chroma block, which is coded with the last of them.
  bool carries_chroma() const {
    if (size() > min_block_size) return true;
    return (area.x & min_block_size) != 0 && (area.y & min_block_size) != 0;
  }

  /// Returns the block's area in a plane's own samples.
  Rect plane_area(int plane) const {
    if (plane == 0) return area;
    const int side = std::max(size() / 2, min_block_size);
    const auto to_chroma = [](int luma) { return luma / (2 * min_block_size) * min_block_size; };
    return {to_chroma(area.x), to_chroma(area.y), side, side};
  }
};

struct Slice {
  const Header& header;
  LearnedTools& tools;
  CodedPicture& picture;
  int qp = 0;  ///< with the header's offset for the bit depth
  /// What the picture adds to the header's QP: 0 if it is intra, 1 for the other key pictures, and
  /// 2 to 4 for B pictures as their references come nearer.
  int qp_delta = 0;
  const Frame* references[2][max_list_size] = {};  ///< by list and index
  const CodedPicture* colocated = nullptr;         ///< gives the temporal motion candidates
  GeometricChoices geometric_choices = {};
  /// The first error of any tool. It is checked once a CTU, which keeps the block loops simple.
  Status status = {};

  /// Keeps `outcome` in `status` if it is the first error.
  void record(const Status& outcome) {
    if (!outcome.ok() && status.ok()) status = outcome;
  }

  bool inter() const { return qp_delta > 0; }
  bool has_added_reference(int list) const { return references[list][added_reference] != nullptr; }
  int list_size(int list) const { return has_added_reference(list) ? max_list_size : 2; }

  /// Returns how many planes are coded with a block.
  int planes_of(const Site& site) const {
    return site.carries_chroma() ? picture.frame.planes() : 1;
  }

  /// The picture must have a mask.
  Plane<const std::uint8_t> hole_mask() const {
    return {picture.holes.data(), header.width, header.width, header.height};
  }

  /// Returns the QP as pelnet's tools take it, which is relative to the bit depth.
  int tool_qp() const { return qp - qp_per_octave * (header.bit_depth - 8); }

  /// Chroma is quantised more finely than luma at high QP, by HEVC's table.
  int plane_qp(int plane) const {
    if (plane == 0) return qp;
    constexpr int first_qp = 29;
    constexpr int last_entry = 14;
    constexpr int reductions[last_entry + 1] = {0, 1, 1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6};
    return qp - reductions[std::clamp(tool_qp() - first_qp, 0, last_entry)];
  }

  /// Whether a luma sample lies inside the picture's coded size.
  bool inside(int x, int y) const {
    return x >= 0 && y >= 0 && x < picture.frame.width() && y < picture.frame.height();
  }

  /// Returns the block at (x, y) if it is coded before the block at `area`, and else null.
  const Block* available_block(const Rect& area, int x, int y) const {
    if (!inside(x, y) || !coded_before(x, y, area)) return nullptr;
    return &picture.blocks.at(x, y);
  }

  Site site(int x, int y, int size) const {
    const Rect area{x, y, size, size};
    Neighbours neighbours{x > 0, y > 0, 0, 0};
    if (available_block(area, x + size, y - 1) != nullptr) {
      neighbours.above_right = std::min(size, picture.frame.width() - x - size);
    }
    if (available_block(area, x - 1, y + size) != nullptr) {
      neighbours.below_left = std::min(size, picture.frame.height() - y - size);
    }
    const Block* const left = x > 0 ? &picture.blocks.at(x - 1, y) : nullptr;
    const Block* const above = y > 0 ? &picture.blocks.at(x, y - 1) : nullptr;
    return {area, neighbours, left, above};
  }

  /// Calls `visit(x, y)`, in z-scan order, for each quarter of a block that starts in the picture.
  template <class Visit>
  void each_quarter(int x, int y, int size, const Visit& visit) const {
    const int half = size / 2;
    for (int i = 0; i < 4; ++i) {
      const int quarter_x = x + (i % 2) * half;
      const int quarter_y = y + (i / 2) * half;
      if (inside(quarter_x, quarter_y)) visit(quarter_x, quarter_y);
    }
  }

 private:
  /// CTUs are coded in raster order, and the blocks of a CTU in z-scan order.
  static bool coded_before(int x, int y, const Rect& area) {
    if (y / ctu_size != area.y / ctu_size) return y < area.y;
    if (x / ctu_size != area.x / ctu_size) return x < area.x;
    return z_order(x, y) < z_order(area.x, area.y);
  }
};

}  // namespace pelnet::codec
