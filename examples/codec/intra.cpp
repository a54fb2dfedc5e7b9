#include "codec/intra.hpp"

#include "codec/contexts.hpp"
#include "codec/learned.hpp"
#include "pelnet/tools/geometric_partition.hpp"
#include "pelnet/tools/vvc_intra.hpp"

namespace pelnet::codec {
namespace {

/// VVC's numbers for planar, DC, and the modes nearest to H.264's eight directions.
constexpr int h264_modes[10] = {0, 1, 8, 18, 28, 34, 40, 50, 60, 66};
constexpr int h264_horizontal = 3;
constexpr int h264_vertical = 7;

// Geometric partition takes blocks of these sizes.
constexpr int min_geometric_size = 8;
constexpr int max_geometric_size = 32;

/// Sets the most probable modes and their context. `options.line_count` must be set.
void derive_mpms(const Slice& slice, const Site& site, IntraOptions& options) {
  const Header& header = slice.header;
  int count = 0;
  const auto add = [&](int mode) {
    int* const end = options.mpms + count;
    const bool is_new = std::find(options.mpms, end, mode) == end;
    if (count < mpm_count && is_new) options.mpms[count++] = mode;
  };
  // The angular modes wrap around.
  const int angular_count = mode_count(header) - first_angular_mode;
  const auto add_either_side = [&](int mode, int distance) {
    if (mode < first_angular_mode) return;
    for (const int offset : {angular_count - distance, distance}) {
      add(first_angular_mode + (mode - first_angular_mode + offset) % angular_count);
    }
  };

  const int left = site.left != nullptr ? site.left->mode : planar_mode;
  const int above = site.above != nullptr ? site.above->mode : planar_mode;
  const int vertical = header.h264_directions ? h264_vertical : VvcIntra::vertical;
  const int horizontal = header.h264_directions ? h264_horizontal : VvcIntra::horizontal;

  // A published line takes the place of DC, which then may come early, as it does in H.264.
  DcPlace dc_place = DcPlace::usual;
  if (header.chooses_thresholds() && options.line_count > 0) {
    dc_place = static_cast<DcPlace>(slice.geometric_choices.of[GeometricChoices::dc_place]);
  }
  const int angular_neighbours = (left >= first_angular_mode) + (above >= first_angular_mode);
  options.mpm_context = dc_place == DcPlace::usual ? angular_neighbours : early_dc_mpm_context;

  if (dc_place == DcPlace::first) add(dc_mode);
  add(planar_mode);
  if (dc_place == DcPlace::after_planar) add(dc_mode);
  add(left);
  add(above);
  if (dc_place == DcPlace::after_neighbours) add(dc_mode);
  // These two come early, because they alone continue a depth edge without blurring it.
  add(vertical);
  add(horizontal);
  add_either_side(left, 1);
  add_either_side(above, 1);
  add(dc_mode);
  add_either_side(vertical, header.h264_directions ? 1 : 4);
}

/// Returns 0 if the samples along the block's border span at most an eighth of the quantiser step,
/// 1 if at most a step, and else 2. The more they vary, the likelier the network is to be chosen.
int border_activity_of(const Slice& slice, const Site& site) {
  const ConstView luma = slice.picture.frame.plane(0);
  int lowest = UINT16_MAX;
  int highest = 0;
  const auto include = [&](int sample) {
    lowest = std::min(lowest, sample);
    highest = std::max(highest, sample);
  };
  for (int i = 0; i < site.size(); ++i) {
    if (site.neighbours.left) include(luma.at(site.area.x - 1, site.area.y + i));
    if (site.neighbours.above) include(luma.at(site.area.x + i, site.area.y - 1));
  }
  // Without neighbours the span is negative, which gives 0.
  const int span = (highest - lowest) * (1 << step_bits);
  const int step = step_of(slice.qp);
  return (8 * span > step) + (span > step);
}

GeometricPartition geometric_tool(const Slice& slice) {
  if (!slice.header.published_geometric) return GeometricPartition();
  // These are in the units of GeometricThresholds, whose defaults are the second entries.
  constexpr int sample_thresholds[GeometricChoices::choice_count] = {1, 4, 10, 24};
  constexpr int vote_thresholds[GeometricChoices::choice_count] = {1, 2, 3, 5};
  const auto& choices = slice.geometric_choices.of;
  return GeometricPartition::with_thresholds({sample_thresholds[choices[GeometricChoices::t1]],
                                              sample_thresholds[choices[GeometricChoices::t2]],
                                              vote_thresholds[choices[GeometricChoices::t3]]});
}

int count_lines(Slice& slice, const Site& site) {
  if (!slice.header.geometric) return 0;
  if (site.size() < min_geometric_size || site.size() > max_geometric_size) return 0;
  if (slice.header.published_geometric) return analyse_geometry(slice, site).lines();
  // The refined form has a line for each step of the border, so it needs no full analysis here.
  GeometricPartition partition;
  slice.record(partition.find_steps(slice.picture.frame.plane(0), site.area, site.neighbours,
                                    slice.header.bit_depth, slice.tool_qp()));
  return partition.lines();
}

}  // namespace

int vvc_mode(const Header& header, int mode) {
  return header.h264_directions ? h264_modes[mode] : mode;
}

int vvc_chroma_mode(const Header& header, const Block& block) {
  if (block.chroma_mode == 0) return vvc_mode(header, block.mode);
  constexpr int explicit_modes[chroma_mode_count - 1] = {VvcIntra::planar, VvcIntra::dc,
                                                         VvcIntra::horizontal, VvcIntra::vertical};
  return explicit_modes[block.chroma_mode - 1];
}

IntraOptions derive_intra_options(Slice& slice, const Site& site) {
  IntraOptions options{};
  options.line_count = count_lines(slice, site);
  derive_mpms(slice, site, options);
  options.attention_count = slice.tools.attention_candidates(site.size());
  if (options.attention_count > 0) options.border_activity = border_activity_of(slice, site);
  return options;
}

void gather_references(Slice& slice, const Site& site, int plane, VvcIntra& intra) {
  const Rect area = site.plane_area(plane);
  Neighbours neighbours = site.neighbours;
  if (plane > 0) {
    // A chroma block may cover four luma blocks, so its neighbours are those of its own area.
    neighbours = slice.site(2 * area.x, 2 * area.y, 2 * area.width).neighbours;
    neighbours.above_right /= 2;
    neighbours.below_left /= 2;
  }
  slice.record(
      intra.gather(slice.picture.frame.plane(plane), area, neighbours, slice.header.bit_depth));
}

GeometricPartition analyse_geometry(Slice& slice, const Site& site) {
  GeometricPartition partition = geometric_tool(slice);
  slice.record(partition.analyse(slice.picture.frame.plane(0), site.area, site.neighbours,
                                 slice.header.bit_depth, slice.tool_qp()));
  return partition;
}

void predict_intra(Slice& slice, const Site& site, const Block& block, int plane, const View& out) {
  if (plane == 0 && block.kind == Kind::geometric) {
    const LineRefinement line{block.candidate, block.turn, block.shift};
    slice.record(analyse_geometry(slice, site).predict(out, line));
  } else if (plane == 0 && block.kind == Kind::attention) {
    slice.record(slice.tools.predict_attention(slice, site, block.candidate, out));
  } else {
    VvcIntra intra;
    gather_references(slice, site, plane, intra);
    const int mode =
        plane == 0 ? vvc_mode(slice.header, block.mode) : vvc_chroma_mode(slice.header, block);
    slice.record(predict_vvc(intra, mode, out));
  }
}

}  // namespace pelnet::codec
