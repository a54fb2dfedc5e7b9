#include "command/command.hpp"
#include "command/io/transform.hpp"
#include "command/masks.hpp"
#include "command/models.hpp"
#include "pelnet/tools/atlas_filter.hpp"

namespace pelnet::cli {
namespace {

class Filter : public Command {
  void declare(Options& options) override {
    options.add("IN", input_, "A decoded picture or clip, or - for standard input").required();
    options.add("-o,--output", output_, "The filtered one, or - for standard output").required();
    options
        .add("--qp", qp_,
             "The QP it was coded with, unless a movie tells each frame's; up to 99 for deep grey")
        .range(0, 99);
    options.add("--encoder", encoder_, encoder_help);
    options
        .add("--content", content_, "depth keeps holes; auto takes grey of over 12 bits for depth")
        .choices({"auto", "picture", "depth"});
    options.add("--model", model_,
                "A shipped model's name or a weights file; by default " +
                    default_model("loop_filter") + ", " + default_model("loop_filter_depth") +
                    " for depth, or " + default_model("atlas_filter") + " with --mask");
    options
        .add("--strength", strength_,
             "How much of the change to keep: 0 none, 1 a half, 2 three quarters, 3 all")
        .range(0, max_filter_strength);
    mask_.declare(options, "An atlas's occupancy; one frame for all, or one for each");
    options.add("--basic-model", basic_model_,
                "With --mask, the filter for the basic view: a model, none, or same, which is the "
                "default where the atlas's model was trained for it");
    reading_.declare(options);
  }

  void run(const Context& context) override {
    io::Reader reader(input_, reading_.get());
    const io::Format& format = reader.format();
    const bool grey = format.layout == io::Layout::grey, deep = grey && format.bit_depth > 12;
    const bool depth = content_ == "depth" || (content_ == "auto" && deep && !mask_.given());
    if (depth && !grey)
      throw Failure(reader.name(), "is " + format.text() + ", but a depth map is grey");
    if (model_.empty())
      model_ = default_model(mask_.given() ? "atlas_filter"
                             : depth       ? "loop_filter_depth"
                                           : "loop_filter");
    const Model model = find_model(model_);
    if (model.tool() == "atlas_filter") return filter_atlas(reader, model, context);
    if (mask_.given()) throw Failure(model_, "--mask is for a model such as atlas_filter");
    const LoopFilter filter = check(LoopFilter::create(model), model_);
    std::vector<std::byte> scratch(filter.scratch_size(context));
    io::Writer writer(output_, reader, encoder_);
    io::transform(reader, writer, [&](const io::Frame& in, const Mask& /*none*/, io::Frame& out) {
      const int qp = qp_of(in, reader);
      // As for `encode`, only deep grey has its QP in its own units.
      const DepthCoding coding{format.bit_depth, deep ? qp : qp + 6 * (format.bit_depth - 8)};
      check(depth ? filter.apply_depth(in.planes[0].view(), out.planes[0].view(), coding, scratch,
                                       context)
                  : filter.apply(in.picture(), out.picture(), qp, scratch, context),
            reader.name());
      weaken(in, out);
    });
  }

  void filter_atlas(io::Reader& reader, const Model& model, const Context& context) {
    if (!mask_.given()) throw Failure(model_, "this model needs --mask, the atlas's occupancy");
    const bool same = basic_model_ == "same", none = basic_model_ == "none";
    AtlasFilter filter = check(AtlasFilter::create(model), model_);
    if (basic_model_.empty() && !filter.knows_basic_view())
      basic_model_ = default_model("loop_filter");
    if (!basic_model_.empty() && !same && !none)
      filter = check(AtlasFilter::create(model, find_model(basic_model_)));
    std::vector<std::byte> scratch(filter.scratch_size(context));
    mask_.open(reader.format());
    io::Writer writer(output_, reader, encoder_);
    const auto apply = [&](const io::Frame& in, const Mask& mask, io::Frame& out) {
      const Rect basic = same ? Rect() : none ? find_basic_view(mask) : filter.basic_view(mask);
      check(filter.apply(in.picture(), mask, out.picture(), basic, qp_of(in, reader), scratch,
                         context),
            reader.name());
      weaken(in, out);
    };
    io::transform(reader, writer, apply, io::Layout::yuv420, mask_.masking());
  }

  int qp_of(const io::Frame& frame, const io::Reader& reader) const {
    if (qp_) return *qp_;
    if (frame.tags.qp) return std::min(*frame.tags.qp, 63);
    throw UsageFailure("--qp is required: " + reader.name() +
                       " does not tell its QP, as H.264, VP9 and MPEG-2 movies do");
  }

  void weaken(const io::Frame& in, io::Frame& out) const {
    for (int p = 0; p < in.picture().plane_count(); ++p)
      check(apply_filter_strength(in.picture().planes[p], out.picture().planes[p], strength_));
  }

  std::string input_, output_, content_ = "auto", model_, basic_model_;
  MaskFile mask_;
  std::string encoder_;
  std::optional<int> qp_;
  int strength_ = max_filter_strength;
  InputOptions reading_;
};

const Registration<Filter> filter_command("filter", "Remove coding noise from decoded pictures");

}  // namespace
}  // namespace pelnet::cli
