// pelnet pad: fills inactive samples before an encoder sees them.
#include "command/command.hpp"
#include "command/io/transform.hpp"
#include "command/masks.hpp"
#include "command/models.hpp"
#include "pelnet/tools/padder.hpp"

namespace pelnet::cli {
namespace {

class Pad : public Command {
  void declare(Options& options) override {
    options.add("IN", input_, "A picture or clip; - is standard input").required();
    mask_.declare(options, "Non-zero marks the active samples; one frame for all, or one for each")
        .required();
    options.add("-o,--output", output_, "The result; - is standard output").required();
    options.add("--qp", qp_, "The QP that the result will be coded at").required().range(0, 63);
    options.add("--effort", effort_, "auto is search for a picture or with --all-intra, else plain")
        .choices({"auto", "plain", "policy", "search"});
    options
        .add("--codec", codec_,
             "The standard that search and policy tune for: x264's, x265's or VVenC's")
        .choices({"avc", "hevc", "vvc"});
    options.add("--all-intra", all_intra_, "No frame will be predicted, so pad each on its own");
    options.add("--model", model_,
                "For --effort policy: a model's name or file; " + default_model("pad_policy") +
                    " by default");
    options.add("--encoder", encoder_, encoder_help);
    reading_.declare(options);
  }

  Standard chosen_standard() const {
    if (codec_ == "avc") return Standard::avc;
    if (codec_ == "vvc") return Standard::vvc;
    return Standard::hevc;
  }

  /// `intra` says that no frame will be predicted from another.
  Padder make_padder(bool intra) const {
    const Standard standard = chosen_standard();
    if (effort_ == "policy" || (effort_ == "auto" && !model_.empty())) {
      const std::string name = model_.empty() ? default_model("pad_policy") : model_;
      return check(Padder::create(find_model(name), standard), name);
    }
    if (!model_.empty()) throw Failure("--effort " + effort_ + " uses no model");
    if (effort_ == "plain" || (effort_ == "auto" && !intra)) return Padder::plain();
    return Padder::search(standard);
  }

  void run(const Context& context) override {
    io::ReadOptions reading = reading_.get();
    reading.keep_orientation = true;
    io::Reader reader(input_, reading);
    mask_.open(reader.format());
    const bool intra = all_intra_ || reader.at_end();  // the reader has read the first frame
    const Padder padder = make_padder(intra);
    io::Writer writer(output_, reader, encoder_);
    std::vector<std::byte> scratch(
        padder.scratch_size(reader.format().width, reader.format().height, context));
    io::Frame previous;  // the last padded frame, if the next one is predicted from it
    const auto pad = [&](const io::Frame& input, const Mask& mask, io::Frame& output) {
      if (previous.planes[0].empty()) {
        check(padder.pad(input.picture(), mask, output.picture(), qp_, scratch, context));
      } else {
        check(padder.pad_next(input.picture(), mask, previous.picture(), output.picture(), qp_,
                              scratch, context));
      }
      if (!all_intra_) previous = output;
    };
    // With subsampled chroma, a change to an inactive RGB sample would leak into its neighbours.
    const io::Layout layout = writer.holds_rgb() ? io::Layout::yuv444 : io::Layout::yuv420;
    io::transform(reader, writer, pad, layout, mask_.masking());
  }

  std::string input_;
  std::string output_;
  std::string effort_ = "auto";
  std::string codec_ = "hevc";
  std::string model_;
  std::string encoder_;
  int qp_ = 0;
  bool all_intra_ = false;
  MaskFile mask_;
  InputOptions reading_;
};

const Registration<Pad> pad_command("pad", "Fill inactive regions so that they cost fewer bits");

}  // namespace
}  // namespace pelnet::cli
