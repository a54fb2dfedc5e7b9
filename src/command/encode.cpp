#include <algorithm>
#include <cstdio>
#include <optional>

#include "command/coding.hpp"
#include "command/command.hpp"
#include "command/encode_report.hpp"
#include "command/io/colour.hpp"
#include "command/io/progress.hpp"
#include "command/io/writer.hpp"

namespace pelnet::cli {
namespace {

void choose_tools(const std::string& list, codec::Header& header) {
  for (std::size_t start = 0, end = 0; end != std::string::npos && list != "none";
       start = end + 1) {
    end = list.find(',', start);
    const std::string name = list.substr(start, end - start);
    bool known = false;
    for (const auto& [tool, flag] : {std::pair{"geometric", &header.geometric},
                                     {"attention", &header.attention},
                                     {"filter", &header.filter},
                                     {"virtual", &header.virtual_references},
                                     {"contexts", &header.learned_contexts}}) {
      if (name == tool || name == "all") known = *flag = true;
    }
    if (!known) {
      throw Failure(
          "--tools: unknown tool '" + name +
          "'; give none, all, or a list from geometric, attention, filter, virtual, contexts");
    }
  }
}

/// Grey and 4:2:0 are returned as they are.
io::Frame to_codable(const io::Frame& frame, const std::string& file) {
  if (!frame.opaque()) throw Failure(file, "the codec cannot keep alpha; remove it first");
  return frame.format.layout == io::Layout::yuv420 ? frame : io::to_centred_420(frame);
}

class Encode : public Command {
  void declare(Options& options) override {
    options.add("IN", input_, "A picture or clip, or - for standard input").required();
    options.add("-o,--output", output_, "The stream, OUT.pel, or -").required();
    options
        .add("--qp", header_.qp,
             "HEVC's QP, 0 to 51; deep grey is quantised in its own units, up to 99")
        .range(0, 99);
    options.add("--tools", tools_,
                "none, all, or a list from geometric,attention,filter,virtual,contexts");
    options.add("--model", models_, "A model, by name or file, in place of its tool's default");
    options.add("--recon", recon_, "Also write what the decoder will give");
    options.add("--map", map_, "Draw the partition and each block's prediction");
    options.add("--keep-holes", header_.keep_holes, "Samples of 0 stay 0, and no others become 0");
    options.add("--all-intra", header_.all_intra, "Code each frame of a clip on its own");
    options.add("--no-palette", no_palette_, "Leave out the palette mode");
    options.add("--directions", directions_, "The angular modes to use").choices({"vvc", "h264"});
    options.add("--published", published_, "Use geometric and virtual as their papers do");
    options.add("--json", json_, "Report as JSON");
    reading_.declare(options);
  }

  void run(const Context& context) override {
    if ((output_ == "-") + (recon_ == "-") + (map_ == "-") + json_ > 1) {
      throw Failure("only one of --output, --recon, --map and --json can go to standard output");
    }
    if (output_ == recon_ || output_ == map_ || (!map_.empty() && map_ == recon_)) {
      throw Failure("--output, --recon and --map need different files");
    }
    choose_tools(tools_, header_);
    io::Reader reader(input_, reading_.get());
    io::Frame frame;
    reader.read(frame);
    describe(reader, frame);
    const CodecModels models(header_, models_);

    io::Output output(output_);
    std::optional<io::Writer> recon, map;
    if (!recon_.empty()) recon.emplace(recon_, reader.container());
    if (!map_.empty()) map.emplace(map_, io::Container::png);
    EncodeReport report(header_);
    bool drawn = false;
    const auto on_bytes = [&](const codec::Bytes& bytes) {
      output.write(bytes.data(), bytes.size());
      report.add_bytes(bytes.size());
    };
    const auto on_picture = [&](const codec::EncodedPicture& picture) {
      report.add(picture);
      if (recon) recon->write(to_frame(picture.reconstruction, header_, picture.metadata));
      // A picture file shows the first frame; a clip shows them all.
      if (map && !(drawn && map->holds_rgb())) map->write(draw_block_map(picture));
      drawn = true;
    };
    codec::Encoder encoder =
        check(codec::Encoder::create(header_, models.get(), {on_bytes, on_picture}, context),
              reader.name());
    {
      io::Progress progress;
      do {
        if (!header_.picture_metadata && !frame.tags.frame.empty())
          io::warn(reader.name(),
                   "its first frame has no tags, so those of later frames are left out");
        check(encoder.push(to_codable(frame, reader.name()).picture(),
                           header_.picture_metadata ? frame.tags.frame : ""),
              reader.name());
        progress.step(reader.progress());
      } while (reader.read(frame));
      check(encoder.finish(), reader.name());
    }

    output.close();
    if (recon) recon->close();
    if (map) map->close();
    output.commit();
    if (recon) recon->commit();
    if (map) map->commit();
    if (json_) return report.json().print();
    report.print(output_ == "-" || recon_ == "-" || map_ == "-" ? stderr : stdout);
  }

  /// Completes the header from the first frame.
  void describe(const io::Reader& reader, const io::Frame& frame) {
    const io::Format& format = frame.format;
    io::warn_of_lost_profile(frame.tags, output_);
    if (header_.keep_holes && format.layout == io::Layout::rgb)
      io::warn(reader.name(), "is in colour, whose black is no hole; --keep-holes is for grey");
    header_.width = format.width;
    header_.height = format.height;
    header_.bit_depth = format.bit_depth;
    header_.chroma = format.layout != io::Layout::grey;
    if (header_.chroma && format.layout != io::Layout::yuv420 && format.layout != io::Layout::rgb) {
      std::fprintf(stderr, "pelnet: %s: %s is coded as 4:2:0\n", reader.name().c_str(),
                   format.text().c_str());
    }
    // A single picture has no references, so its stream need not name their model.
    const bool still =
        reader.container() == io::Container::png || reader.container() == io::Container::jpeg;
    if (still || header_.all_intra) header_.virtual_references = false;
    header_.palette = !no_palette_;
    header_.h264_directions = directions_ == "h264";
    header_.published_geometric = published_ && header_.geometric;
    header_.published_virtual = published_ && header_.virtual_references;
    header_.metadata = metadata_of(to_codable(frame, reader.name()));
    header_.picture_metadata =
        !frame.tags.frame.empty() || io::find_tag(frame.tags.stream, "I") == "m";
  }

  std::string input_;
  std::string output_;
  std::string recon_;
  std::string map_;
  std::vector<std::string> models_;
  std::string tools_ = "none";
  std::string directions_ = "vvc";
  bool published_ = false;
  bool no_palette_ = false;
  bool json_ = false;
  codec::Header header_;
  InputOptions reading_;
};

const Registration<Encode> encode_command("encode",
                                          "Code a picture or clip with the example codec");

}  // namespace
}  // namespace pelnet::cli
