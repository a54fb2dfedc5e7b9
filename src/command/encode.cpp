// pelnet encode: codes a picture or clip with the example codec.
#include <algorithm>
#include <cstdio>
#include <optional>

#include "command/coding.hpp"
#include "command/command.hpp"
#include "command/content.hpp"
#include "command/encode_report.hpp"
#include "command/io/colour.hpp"
#include "command/io/progress.hpp"
#include "command/io/writer.hpp"

namespace pelnet::cli {
namespace {

void enable_tool(const std::string& name, codec::Header& header) {
  constexpr std::pair<const char*, bool codec::Header::*> tools[] = {
      {"geometric", &codec::Header::geometric},
      {"attention", &codec::Header::attention},
      {"filter", &codec::Header::filter},
      {"virtual", &codec::Header::virtual_references},
      {"contexts", &codec::Header::learned_contexts}};
  bool known = false;
  for (const auto& [tool, flag] : tools) {
    if (name != tool && name != "all") continue;
    header.*flag = true;
    known = true;
  }
  if (!known) {
    throw Failure(
        "--tools: unknown tool '" + name +
        "'; give none, all, or a list from geometric, attention, filter, virtual, contexts");
  }
}

/// `list` is the value of --tools.
void enable_tools(const std::string& list, codec::Header& header) {
  if (list == "none") return;
  std::size_t start = 0;
  while (start <= list.size()) {
    const std::size_t end = std::min(list.find(',', start), list.size());
    enable_tool(list.substr(start, end - start), header);
    start = end + 1;
  }
}

/// Converts a frame to 4:2:0. Grey and 4:2:0 are returned as they are.
io::Frame to_codable(const io::Frame& frame, const std::string& file) {
  if (!frame.opaque()) throw Failure(file, "the codec cannot keep alpha; remove it first");
  return frame.format.layout == io::Layout::yuv420 ? frame : io::to_centred_420(frame);
}

/// Returns whether a frame is a depth map that is mostly holes, as a lidar's is.
bool is_sparse_map(const io::Frame& frame, bool keep_holes) {
  const io::Format& format = frame.format;
  if (format.layout != io::Layout::grey || (format.bit_depth == 8 && !keep_holes)) return false;
  const std::vector<std::uint16_t>& samples = frame.planes[0].data;
  const auto holes = static_cast<std::size_t>(std::count(samples.begin(), samples.end(), 0));
  return 2 * holes > samples.size() && holes < samples.size();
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

  int files_on_standard_output() const {
    return (output_ == "-") + (recon_ == "-") + (map_ == "-");
  }

  void check_outputs() const {
    if (files_on_standard_output() + (json_ ? 1 : 0) > 1) {
      throw Failure("only one of --output, --recon, --map and --json can go to standard output");
    }
    if (output_ == recon_ || output_ == map_ || (!map_.empty() && map_ == recon_)) {
      throw Failure("--output, --recon and --map need different files");
    }
    io::check_output_name(output_, "a stream of the example codec", {"pel"});
  }

  void run(const Context& context) override {
    check_outputs();
    enable_tools(tools_, header_);
    io::Reader reader(input_, reading_.get());
    io::Frame frame;
    reader.read(frame);
    complete_header(reader, frame);
    const CodecModels models(header_, models_);

    io::Output output(output_);
    std::optional<io::Writer> recon;
    std::optional<io::Writer> map;
    if (!recon_.empty()) recon.emplace(recon_, reader.container());
    if (!map_.empty()) map.emplace(map_, io::Container::png);
    EncodeReport report(header_);
    bool first_picture = true;
    const auto on_bytes = [&](const codec::Bytes& bytes) {
      output.write(bytes.data(), bytes.size());
      report.add_bytes(bytes.size());
    };
    const auto on_picture = [&](const codec::EncodedPicture& picture) {
      report.add(picture);
      if (recon) recon->write(to_frame(picture.reconstruction, header_, picture.metadata));
      // A picture file shows the first frame; a clip shows them all.
      if (map && (first_picture || !map->holds_rgb())) map->write(draw_block_map(picture));
      first_picture = false;
    };
    codec::Encoder encoder =
        check(codec::Encoder::create(header_, models.get(), {on_bytes, on_picture}, context),
              reader.name());
    encode_frames(reader, frame, encoder);
    // The stream's metadata holds what a Y4M file would.
    reader.warn_of_frames_only(output.name(), io::Container::y4m);

    // Every file is complete before any of them replaces an old one.
    output.close();
    if (recon) recon->close();
    if (map) map->close();
    output.commit();
    if (recon) recon->commit();
    if (map) map->commit();
    if (json_) return report.json().print();
    report.print(files_on_standard_output() > 0 ? stderr : stdout);
  }

  /// Encodes `frame`, which is the first, and then the rest of the reader's frames.
  void encode_frames(io::Reader& reader, io::Frame& frame, codec::Encoder& encoder) const {
    io::Progress progress;
    do {
      if (!header_.picture_metadata && !frame.tags.frame.empty()) {
        io::warn(reader.name(),
                 "its first frame has no tags, so those of later frames are left out");
      }
      const io::Frame codable = to_codable(frame, reader.name());
      const std::string metadata = header_.picture_metadata ? frame.tags.frame : "";
      check(encoder.push(codable.picture(), metadata), reader.name());
      progress.step(reader.progress());
    } while (reader.read(frame));
    check(encoder.finish(), reader.name());
  }

  /// Completes the header from the first frame.
  void complete_header(const io::Reader& reader, const io::Frame& frame) {
    const io::Format& format = frame.format;
    io::warn_of_lost_profile(frame.tags, output_);
    if (header_.keep_holes && format.layout == io::Layout::rgb)
      io::warn(reader.name(), "is in colour, whose black is no hole; --keep-holes is for grey");
    if (is_sparse_map(frame, header_.keep_holes)) {
      io::warn(
          reader.name(),
          "is a sparse depth map, which this codec codes poorly; the depth codec is made for it, "
          "and needs no loss: pelnet compress IN -o OUT.pld");
    }
    if (!header_.keep_holes && is_deep_grey(format) && has_zeros(frame))
      io::warn(reader.name(),
               "if its zeros are holes, only --keep-holes keeps them apart from depth");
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
    // In a clip with mixed interlacing, each frame's own tags say how it was sampled.
    const bool mixed_interlacing = io::find_tag(frame.tags.stream, "I") == "m";
    header_.picture_metadata = !frame.tags.frame.empty() || mixed_interlacing;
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
