// pelnet project: converts 360-degree pictures between the equirectangular projection (ERP) and the
// segmented sphere projection (SSP).
#include "command/command.hpp"
#include "command/content.hpp"
#include "command/io/colour.hpp"
#include "command/io/progress.hpp"
#include "command/io/writer.hpp"
#include "command/masks.hpp"
#include "pelnet/immersive/projection.hpp"

namespace pelnet::cli {
namespace {

/// The side of an SSP face is a multiple of 4, and at least this.
constexpr int min_face = 16;

/// The mask of the active samples of an SSP picture.
struct SspMask {
  explicit SspMask(const io::Format& format)
      : active(io::Format{format.width, format.height}.bytes()),
        view{active.data(), format.width, format.width, format.height} {
    check(ssp_mask(view));
  }

  std::vector<std::uint8_t> active;
  Plane<std::uint8_t> view;
};

class Project : public Command {
  void declare(Options& options) override {
    options.add("IN", input_, "An ERP or SSP picture or clip; - is standard input").required();
    options.add("-o,--output", output_, "The result; - is standard output").required();
    options.add("--to", to_, "The output's projection; by default the one that the input is not")
        .choices({"erp", "ssp"});
    // An SSP picture is six faces and 32 further rows high.
    constexpr int max_face = (max_picture_side - 32) / 6;
    options.add("--face", face_, "Side of an SSP face; by default a quarter of the ERP width")
        .range(min_face, max_face);
    options.add("--width", width_, "ERP width; by default four faces").range(2, max_picture_side);
    options.add("--fill", fill_, "Inactive SSP samples: 360Lib's fade, the default, or grey")
        .choices({"fade", "grey"});
    options.add("--mask", mask_, "Also write the SSP picture's mask to this file");
    content_.declare(options);
    reading_.declare(options);
  }

  io::Format output_format(io::Format format, bool to_ssp) const {
    if (to_ssp) {
      if (width_) throw Failure("--width is for ERP output; SSP takes --face");
      // The default is a quarter of the width, rounded to a multiple of 8.
      const int face = face_.value_or(std::max((format.width + 16) / 32 * 8, min_face));
      if (face % 4 != 0) throw Failure("--face must be a multiple of 4");
      format.width = face;
      format.height = ssp_height(face);
    } else {
      if (face_ || !mask_.empty()) {
        throw Failure("--face and --mask are for SSP output; ERP takes --width");
      }
      format.width = width_.value_or(4 * format.width);
      format.height = format.width / 2;
    }
    io::check_size(format.width, format.height, output_);
    return format;
  }

  void run(const Context& context) override {
    io::Reader reader(input_, reading_.get());
    const bool from_ssp = reader.format().height == ssp_height(reader.format().width);
    const bool to_ssp = to_.empty() ? !from_ssp : to_ == "ssp";
    if (!to_ssp && !from_ssp) {
      throw Failure(reader.name(),
                    "is " + reader.format().text() + ", but an SSP picture is A x (6A+32)");
    }
    const Projection from = from_ssp ? Projection::ssp : Projection::erp;
    const Projection to = to_ssp ? Projection::ssp : Projection::erp;
    io::Format format = output_format(reader.format(), to_ssp);
    io::Writer writer(output_, reader.container());
    std::optional<io::Writer> mask_writer;
    if (!mask_.empty()) {
      mask_writer.emplace(mask_, io::Container::png);
      mask_writer->write(to_frame(SspMask(format).view));
      mask_writer->close();
    }

    // The source's mask keeps inactive samples out of the subsampled chroma.
    std::optional<SspMask> source_mask;
    if (from_ssp && reader.format().width % 4 == 0 && reader.format().width >= min_face)
      source_mask.emplace(reader.format());
    io::Progress progress;
    for (io::Frame source; reader.read(source); progress.step(reader.progress())) {
      if (source.tags.interlaced())
        io::warn(reader.name(), "is interlaced, and projecting mixes its fields");
      content_.examine(source, reader.name());
      if (!writer.holds_rgb())
        source =
            to_ycbcr(source, io::Layout::yuv420, source_mask ? Mask(source_mask->view) : Mask());
      // The projections take 4:2:0 chroma to be centred, and turn some faces.
      if (source.format.layout == io::Layout::yuv420) source = to_centred_420(source);
      if (source.opaque()) source.alpha = {};
      format.layout = source.format.layout;
      io::Frame result(format);
      result.tags = source.tags;
      // The source's sample aspect ratio does not apply to the result.
      if (io::find_tag(result.tags.stream, "A")) io::set_tag(result.tags.stream, "A", "1:1");
      if (content_.is_depth()) {
        if (!fill_.empty()) io::warn(reader.name(), "is depth, so holes take the place of --fill");
        check(project_depth(source.planes[0].view(), from, result.planes[0].view(), to, context),
              reader.name());
      } else {
        check(project(source.picture(), from, result.picture(), to, context), reader.name());
        if (to_ssp && fill_ != "grey") check(ssp_fade(result.picture()));
      }
      if (!source.alpha.empty()) {
        result.alpha = io::Samples(format.width, format.height);
        const Picture<std::uint16_t> in{{source.alpha.view()}, format.bit_depth};
        const Picture<std::uint16_t> out{{result.alpha.view()}, format.bit_depth};
        check(project(in, from, out, to, context));
      }
      writer.write(result);
    }
    reader.warn_of_frames_only(writer.name(), writer.container());
    writer.commit();
    if (mask_writer) mask_writer->commit();
  }

  std::string input_;
  std::string output_;
  std::string to_;
  std::string mask_;
  std::string fill_;
  std::optional<int> face_;
  std::optional<int> width_;
  ContentOption content_;
  InputOptions reading_;
};

const Registration<Project> project_command("project",
                                            "Convert 360-degree pictures between ERP and SSP");

}  // namespace
}  // namespace pelnet::cli
