#include "codec/filter.hpp"

#include <utility>

#include "codec/distortion.hpp"
#include "codec/high_bit_depth.hpp"
#include "codec/holes.hpp"
#include "pelnet/tools/filter_strength.hpp"

namespace pelnet::codec {
namespace {

/// A coding tree block is one plane of a CTU. Each has its own strength.
struct Ctb {
  int plane;
  Rect area;  ///< in that plane's samples, and cropped to the picture
};

Rect whole_area(const Frame& frame) { return {0, 0, frame.width(), frame.height()}; }

/// Lists the CTBs in the order of their strengths.
std::vector<Ctb> list_ctbs(const Frame& frame) {
  std::vector<Ctb> ctbs;
  for (int y = 0; y < frame.height(); y += ctu_size) {
    for (int x = 0; x < frame.width(); x += ctu_size) {
      const int width = std::min(ctu_size, frame.width() - x);
      const int height = std::min(ctu_size, frame.height() - y);
      ctbs.push_back({0, {x, y, width, height}});
      for (int plane = 1; plane < frame.planes(); ++plane) {
        ctbs.push_back({plane, {x / 2, y / 2, width / 2, height / 2}});
      }
    }
  }
  return ctbs;
}

template <class Coder>
std::uint8_t code_strength(Coder& coder, Contexts& contexts, int plane, int strength) {
  return static_cast<std::uint8_t>(
      code_unary(coder, contexts.filter_strength[plane], strength, max_filter_strength));
}

struct FilterTrial {
  Frame filtered;
  std::vector<std::uint8_t> strengths;
  double gain = 0;  ///< in rate-distortion cost, over no filter
};

/// Filters the picture with one model, and picks each strength. `contexts` is a copy to adapt.
Result<FilterTrial> try_filter(Slice& slice, int filter_index, Contexts contexts,
                               const Frame& source, double lambda) {
  const Frame& decoded = slice.picture.frame;
  FilterTrial trial{Frame(slice.header), {}};
  PELNET_TRY(filter_frame(slice, filter_index, {whole_area(decoded)}, trial.filtered));
  // This writer has no buffer. It only adapts the models as the real one will.
  Writer dry_run{{nullptr, 0}};
  for (const Ctb& ctb : list_ctbs(decoded)) {
    double rate_costs[max_filter_strength + 1];
    for (int s = 0; s <= max_filter_strength; ++s) {
      const float bits = bits_of([&](Estimator& e) { code_strength(e, contexts, ctb.plane, s); });
      rate_costs[s] = lambda * bits;
    }
    const ConstView original = source.plane(ctb.plane).crop(ctb.area);
    const ConstView before = decoded.plane(ctb.plane).crop(ctb.area);
    const View after = trial.filtered.plane(ctb.plane).crop(ctb.area);

    // Nobody sees what the filter does under kept holes, so it is undone for the measurement.
    Sample buffer[ctu_area];
    const View measured{buffer, ctb.area.width, ctb.area.width, ctb.area.height};
    copy(after, measured);
    if (ctb.plane == 0) copy_under_holes(slice, ctb.area, before, measured);

    PELNET_TRY_VALUE(strength, choose_filter_strength(original, before, measured, rate_costs));
    PELNET_TRY(apply_filter_strength(before, after, strength));
    PELNET_TRY(apply_filter_strength(before, measured, strength));
    code_strength(dry_run, contexts, ctb.plane, strength);
    trial.strengths.push_back(static_cast<std::uint8_t>(strength));
    trial.gain += sse(original, before) - sse(original, measured) - rate_costs[strength];
  }
  return trial;
}

/// Returns the luma areas that a decoder runs the network on: the CTUs with any strength above 0.
std::vector<Rect> areas_to_filter(const CodedPicture& picture, const std::vector<Ctb>& ctbs) {
  const auto planes = static_cast<std::size_t>(picture.frame.planes());
  std::vector<Rect> areas;
  for (std::size_t luma = 0; luma < ctbs.size(); luma += planes) {
    const std::uint8_t* const strengths = &picture.strengths[luma];
    if (*std::max_element(strengths, strengths + planes) > 0) areas.push_back(ctbs[luma].area);
  }
  // Single CTUs repeat the work at their margins, so for over half of them the whole picture is
  // filtered. The samples are the same either way.
  const std::size_t ctu_count = ctbs.size() / planes;
  if (2 * areas.size() > ctu_count) return {whole_area(picture.frame)};
  return areas;
}

}  // namespace

Status encode_filter(Writer& writer, Contexts& contexts, Slice& slice, const Frame& source,
                     double lambda, Frame& filtered) {
  FilterTrial best;
  int best_index = 0;
  for (int index = 0; index < slice.tools.filter_count(); ++index) {
    PELNET_TRY_VALUE(trial, try_filter(slice, index, contexts, source, lambda));
    if (trial.gain <= best.gain) continue;
    best = std::move(trial);
    best_index = index;
  }
  slice.tools.keep_filter(best_index);
  if (!code_bypass_flag(writer, best.gain > 0)) return {};
  for (std::size_t i = 0; i < best.strengths.size(); ++i) {
    const int plane = static_cast<int>(i) % source.planes();
    code_strength(writer, contexts, plane, best.strengths[i]);
  }
  filtered = std::move(best.filtered);
  slice.picture.strengths = std::move(best.strengths);
  return {};
}

Status read_strengths(Reader& reader, Contexts& contexts, Slice& slice) {
  const bool filtered = read_bypass_flag(reader);
  if (!filtered) return {};
  for (const Ctb& ctb : list_ctbs(slice.picture.frame)) {
    slice.picture.strengths.push_back(code_strength(reader, contexts, ctb.plane, 0));
    PELNET_TRY(reader.range.status());
  }
  return {};
}

Status apply_strengths(Slice& slice) {
  CodedPicture& picture = slice.picture;
  if (picture.strengths.empty()) return {};
  const std::vector<Ctb> ctbs = list_ctbs(picture.frame);
  constexpr int filter_index = 0;  // a decoder holds only the stream's filter
  Frame filtered(slice.header);
  PELNET_TRY(filter_frame(slice, filter_index, areas_to_filter(picture, ctbs), filtered));
  for (std::size_t i = 0; i < ctbs.size(); ++i) {
    const Ctb& ctb = ctbs[i];
    PELNET_TRY(apply_filter_strength(picture.frame.plane(ctb.plane).crop(ctb.area),
                                     filtered.plane(ctb.plane).crop(ctb.area),
                                     picture.strengths[i]));
  }
  picture.frame = std::move(filtered);
  return {};
}

}  // namespace pelnet::codec
