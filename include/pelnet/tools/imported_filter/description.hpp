// What each channel of an imported filter holds, as its weights file states it
// (docs/reference/weights_format.md).
//
// Each input and output has a grid of positions, which lie `spacing` luma samples apart. A channel
// belongs to one luma sample of each position, its phase. It holds the sample of its plane, or the
// number of its map, that covers that luma sample:
//
//      spacing 2      +----+----+     rec.y at the phases 0 to 3 gives four channels of luma.
//                     | 0  | 1  |     rec.cb at phase 0 gives the Cb sample of 4:2:0.
//                     +----+----+     With a spacing of 1, four positions repeat that sample.
//                     | 2  | 3  |
//                     +----+----+
#pragma once

#include <set>

#include "pelnet/engine/run/program.hpp"
#include "pelnet/model/model_data.hpp"
#include "pelnet/tools/filter_input.hpp"
#include "pelnet/tools/imported_filter/conversion.hpp"

namespace pelnet::detail::filter {

/// A source is a picture or a map that channels read. The decoded picture and the QP are the first
/// two, and the further inputs follow.
inline constexpr std::size_t decoded_source = 0;
inline constexpr std::size_t qp_source = 1;
inline constexpr std::size_t first_further_source = 2;
inline constexpr std::size_t max_further_inputs = 16;

inline constexpr const char* plane_names[] = {"y", "cb", "cr"};

enum class Content {
  nothing,     ///< An input channel is a constant, and an output channel is not used.
  source,      ///< An input channel reads a source.
  picture,     ///< An output channel replaces samples.
  correction,  ///< An output channel is added to the decoded samples.
};

struct Channel {
  Content content = Content::nothing;
  std::size_t source = decoded_source;
  int plane = 0;
  int phase_x = 0;  ///< These two count luma samples from the position's top left.
  int phase_y = 0;
  Conversion conversion;
};

/// Describes one input or output of the network.
struct PortContents {
  /// It is 0 for an input that has one value a channel for a whole block.
  int spacing = 1;
  Format format;
  std::vector<Channel> channels;

  int channel_count() const { return static_cast<int>(channels.size()); }
  const Channel& channel(int index) const { return channels[static_cast<std::size_t>(index)]; }
};

struct Description {
  std::vector<PortContents> inputs;  ///< Both are in the order of the program's ports.
  std::vector<PortContents> outputs;
  std::vector<FilterPort> further_inputs;
  /// The luma samples from one output sample to the next in each plane. It is 0 for a plane that
  /// the network does not give.
  int output_step[3] = {};
  int border = 0;   ///< The outputs lack this many luma samples on each side of the inputs.
  Size block;       ///< It is empty unless the network runs in blocks.
  int overlap = 0;  ///< A block's input has this many more luma samples on each side.

  bool runs_in_blocks() const { return block.width > 0; }
};

class DescriptionReader {
 public:
  DescriptionReader(const ModelData& model, const Program& program)
      : model_(model), program_(program) {}

  PELNET_COLD Result<Description> read() {
    PELNET_TRY(read_attributes());
    // The program has a port for each of these layers, in the same order.
    for (const Layer& layer : model_.layers) {
      if (layer.text("op") == "input") PELNET_TRY(read_input(layer));
      if (layer.text("op") == "output") PELNET_TRY(read_output(layer));
    }
    for (int plane = 0; plane < 3; ++plane) PELNET_TRY(find_output_step(plane));
    const int* const steps = described_.output_step;
    if (std::max({steps[0], steps[1], steps[2]}) == 0)
      return Status(Error::bad_model, "no output of the filter holds a picture or a correction");
    return std::move(described_);
  }

 private:
  static constexpr int max_spacing = 16;
  static constexpr int max_border = 256;
  static constexpr int max_block_side = 2048;
  static constexpr int max_scale_term = 1 << 24;

  /// One entry of a port's keys `holds` and `scales`. A word is NAME, or NAME.PLANE for samples.
  struct StatedChannel {
    std::string name;
    bool has_plane = false;
    StatedScale scale = {};
  };

  PELNET_COLD Status read_attributes() {
    PELNET_TRY(model_.attribute("bit_depth", 8, common_bit_depth, bit_depth_));
    PELNET_TRY(model_.attribute("border", 0, max_border, described_.border));
    PELNET_TRY(model_.attribute("block_width", 0, max_block_side, described_.block.width));
    if (!described_.runs_in_blocks()) {
      PELNET_TRY(model_.attribute("block_height", 0, 0, described_.block.height));
      return model_.attribute("overlap", 0, 0, described_.overlap);
    }
    PELNET_TRY(model_.attribute("block_height", 1, max_block_side, described_.block.height));
    return model_.attribute("overlap", described_.border, max_border, described_.overlap);
  }

  PELNET_COLD static std::vector<std::string> words_of(const std::string& text) {
    std::vector<std::string> words;
    for (std::size_t start = 0; start < text.size();) {
      const std::size_t end = std::min(text.find(' ', start), text.size());
      words.push_back(text.substr(start, end - start));
      start = end + 1;
    }
    return words;
  }

  PELNET_COLD Status read_spacing(const Layer& layer, int least, int& spacing) const {
    PELNET_TRY(layer.read("spacing", least, max_spacing, &spacing));
    if (spacing == 0) return {};
    if ((spacing & (spacing - 1)) != 0) return layer.error("'spacing' must be a power of two");
    const Description& d = described_;
    for (const int length : {d.border, d.overlap, d.block.width, d.block.height}) {
      if (length % spacing == 0) continue;
      return layer.error(
          "the border, the overlap and the block's sides must be multiples of its "
          "spacing, ",
          spacing);
    }
    return {};
  }

  /// Reads the keys that inputs and outputs share. It leaves each channel's content, source and
  /// conversion to the caller, which finds them in the result.
  PELNET_COLD Result<std::vector<StatedChannel>> read_port(const Layer& layer, const Port& port,
                                                           int least_spacing,
                                                           PortContents& contents) const {
    const std::vector<std::string> words = words_of(layer.text("holds"));
    const std::size_t count = words.size();
    const bool fits = !port.is_picture() || count == static_cast<std::size_t>(port.channels);
    if (count == 0 || !fits) return layer.error("'holds' must have one word for each channel");
    contents.format = port.format;
    PELNET_TRY(read_spacing(layer, least_spacing, contents.spacing));
    const int side = std::max(contents.spacing, 1);
    std::vector<int> phases(count);
    PELNET_TRY(layer.read("phases", 0, side * side - 1, phases.data(), count));
    std::vector<int> scales(3 * count, INT32_MAX);  // A default out of range makes it required.
    PELNET_TRY(layer.read("scales", -max_scale_term, max_scale_term, scales.data(), 3 * count));

    std::vector<StatedChannel> stated;
    for (std::size_t c = 0; c < count; ++c) {
      Channel& channel = contents.channels.emplace_back();
      channel.phase_x = phases[c] % side;
      channel.phase_y = phases[c] / side;
      const std::size_t dot = words[c].find('.');
      const StatedScale scale{scales[3 * c], scales[3 * c + 1], scales[3 * c + 2]};
      if (scale.divisor < 1) return layer.error("the divisor of channel ", c, " is not positive");
      stated.push_back({words[c].substr(0, dot), dot != std::string::npos, scale});
      if (!stated.back().has_plane) continue;
      const auto* const found = std::find(plane_names, plane_names + 3, words[c].substr(dot + 1));
      if (found == plane_names + 3)
        return layer.error("'", words[c], "' is none of the planes y, cb and cr");
      channel.plane = static_cast<int>(found - plane_names);
    }
    return stated;
  }

  PELNET_COLD Status read_input(const Layer& layer) {
    const Port& port = program_.inputs[described_.inputs.size()];
    PortContents& contents = described_.inputs.emplace_back();
    const int least_spacing = described_.runs_in_blocks() ? 0 : 1;
    PELNET_TRY_VALUE(stated, read_port(layer, port, least_spacing, contents));
    for (std::size_t c = 0; c < stated.size(); ++c) {
      Channel& channel = contents.channels[c];
      if (stated[c].name != "constant" || stated[c].has_plane) {
        PELNET_TRY_VALUE(source, source_named(layer, stated[c]));
        channel.content = Content::source;
        channel.source = source;
      }
      const int depth_shift = stated[c].has_plane ? common_bit_depth - bit_depth_ : 0;
      const auto conversion = input_conversion(stated[c].scale, depth_shift, port);
      if (!conversion) return scale_out_of_range(layer, c);
      channel.conversion = *conversion;
    }
    return {};
  }

  PELNET_COLD Status read_output(const Layer& layer) {
    const Port& port = program_.outputs[described_.outputs.size()];
    PortContents& contents = described_.outputs.emplace_back();
    PELNET_TRY_VALUE(stated, read_port(layer, port, /*least_spacing=*/1, contents));
    for (std::size_t c = 0; c < stated.size(); ++c) {
      const std::string& name = stated[c].name;
      if (name == "unused" && !stated[c].has_plane) continue;
      if (!stated[c].has_plane || (name != "picture" && name != "correction"))
        return layer.error("channel ", c,
                           " must be 'unused', or a plane of 'picture' or 'correction'");
      if (stated[c].scale.multiplier == 0) return scale_out_of_range(layer, c);
      const auto conversion =
          output_conversion(stated[c].scale, common_bit_depth - bit_depth_, port);
      if (!conversion) return scale_out_of_range(layer, c);
      contents.channels[c].content = name == "picture" ? Content::picture : Content::correction;
      contents.channels[c].conversion = *conversion;
    }
    return {};
  }

  static Status scale_out_of_range(const Layer& layer, std::size_t channel) {
    return layer.error("the scale of channel ", channel, " is out of range");
  }

  /// Returns the index of a source. The first channel that names a further input adds it.
  PELNET_COLD Result<std::size_t> source_named(const Layer& layer, const StatedChannel& stated) {
    std::vector<FilterPort>& further = described_.further_inputs;
    const auto checked = [&](std::size_t source, bool is_picture) -> Result<std::size_t> {
      if (is_picture == stated.has_plane) return source;
      return layer.error("'", stated.name, is_picture ? "' needs a plane" : "' has no planes");
    };
    if (stated.name == "rec") return checked(decoded_source, /*is_picture=*/true);
    if (stated.name == "qp") return checked(qp_source, /*is_picture=*/false);
    for (std::size_t i = 0; i < further.size(); ++i) {
      if (further[i].name == stated.name)
        return checked(first_further_source + i, further[i].is_picture);
    }
    if (stated.name.empty()) return layer.error("a word of 'holds' has no name");
    if (further.size() == max_further_inputs)
      return layer.error("a filter has at most ", max_further_inputs, " further inputs");
    further.push_back({stated.name, stated.has_plane});
    return first_further_source + further.size() - 1;
  }

  /// Checks that the outputs give each sample of a plane once, or give none of them. Chroma may be
  /// given for every luma sample, or for every second one as in 4:2:0.
  PELNET_COLD Status find_output_step(int plane) {
    std::set<std::pair<int, int>> phases;
    int channels = 0;
    int spacing = 0;
    bool is_one_spacing = true;
    bool are_phases_even = true;
    for (const PortContents& output : described_.outputs) {
      for (const Channel& channel : output.channels) {
        if (channel.content == Content::nothing || channel.plane != plane) continue;
        is_one_spacing = is_one_spacing && (channels == 0 || spacing == output.spacing);
        are_phases_even = are_phases_even && channel.phase_x % 2 == 0 && channel.phase_y % 2 == 0;
        phases.emplace(channel.phase_x, channel.phase_y);
        spacing = output.spacing;
        ++channels;
      }
    }
    if (channels == 0) return {};
    const bool is_full = channels == spacing * spacing;
    const bool is_halved = plane > 0 && are_phases_even && 4 * channels == spacing * spacing;
    const bool are_distinct = static_cast<int>(phases.size()) == channels;
    if (!is_one_spacing || !are_distinct || !(is_full || is_halved)) {
      return Status(Error::bad_model, "the outputs do not give each sample of the plane '",
                    plane_names[plane], "' exactly once");
    }
    described_.output_step[plane] = is_full ? 1 : 2;
    return {};
  }

  const ModelData& model_;
  const Program& program_;
  int bit_depth_ = 8;
  Description described_;
};

}  // namespace pelnet::detail::filter
