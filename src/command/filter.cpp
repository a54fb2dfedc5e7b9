// `pelnet filter`: chooses the filter for a clip, a picture, a depth map or an atlas, and runs it.
#include <cstdio>

#include "command/clip_filter.hpp"
#include "command/command.hpp"
#include "command/content.hpp"
#include "command/io/transform.hpp"
#include "command/masks.hpp"
#include "command/models.hpp"
#include "pelnet/tools/atlas_filter.hpp"
#include "pelnet/tools/imported_filter.hpp"

namespace pelnet::cli {
namespace {

constexpr int largest_picture_qp = 63;

class Filter : public Command {
  void declare(Options& options) override {
    options.add("IN", input_, "A decoded picture or clip, or - for standard input").required();
    options.add("-o,--output", output_, "The filtered one, or - for standard output").required();
    options
        .add("--qp", qp_,
             "The QP it was coded with; by default it is found from the stream and the pixels. A "
             "depth map or an atlas needs it, unless its movie tells it; up to 99 for deep grey")
        .range(0, 99);
    options
        .add("--delay", delay_,
             "How many later frames a video filter waits for; by default as many as it can use")
        .range(0, 2);
    options.add("--encoder", encoder_, encoder_help);
    options
        .add("--content", content_, "depth keeps holes; auto takes grey of over 12 bits for depth")
        .choices({"auto", "picture", "depth"});
    options.add("--model", model_,
                "A shipped model's name or a weights file; by default " +
                    default_model("video_filter") + " for a clip, " + default_model("loop_filter") +
                    " for a picture, " + default_model("loop_filter_depth") + " for depth, or " +
                    default_model("atlas_filter") + " with --mask");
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
    io::ReadOptions reading = reading_.get();
    reading.keep_orientation = true;
    reading.keep_format_changes = !mask_.given();
    reading.movie.without_grain = true;
    io::Reader reader(input_, reading);
    const io::Format& format = reader.format();
    const bool depth =
        content_ == "depth" || (content_ == "auto" && is_deep_grey(format) && !mask_.given());
    if (depth && format.layout != io::Layout::grey)
      throw Failure(reader.name(), "is " + format.text() + ", but a depth map is grey");
    if (!depth && qp_ > largest_picture_qp) {
      throw Failure(reader.name(), "is no depth map, so --qp must be at most " +
                                       std::to_string(largest_picture_qp));
    }
    if (model_.empty()) model_ = default_model(default_family(reader, depth));

    const Model model = find_model(model_);
    const bool video = model.tool() == "video_filter";
    if (delay_ && !video)
      throw UsageFailure("--delay is for a video filter, which " + model_ + " is not");
    if (model.tool() == "atlas_filter") return filter_atlas(reader, model, context);
    if (mask_.given()) throw Failure(model_, "--mask is for a model such as atlas_filter");
    if (video && depth) {
      throw Failure(model_,
                    "a video filter does not keep a depth map's holes; if this is a picture, say "
                    "--content picture");
    }
    if (model.tool() == "imported_filter" && depth) {
      throw Failure(model_,
                    "this imported filter takes no depth maps; if this is a picture, say "
                    "--content picture");
    }
    if (video) return filter_clip(reader, model, context);
    if (depth) return filter_depth(reader, model, context);
    filter_pictures(reader, model, context);
  }

  const char* default_family(io::Reader& reader, bool depth) const {
    if (mask_.given()) return "atlas_filter";
    if (depth) return "loop_filter_depth";
    const bool clip = delay_ || !reader.at_end();
    return clip ? "video_filter" : "loop_filter";
  }

  void filter_clip(io::Reader& reader, const Model& model, const Context& context) {
    const VideoFilter filter = check(VideoFilter::create(model), model_);
    VideoOptions options;
    options.delay = delay_.value_or(filter.useful_delay());
    options.strength = strength_ == 0 ? 0 : 25 * (strength_ + 1);
    options.trust_qp = qp_.has_value();
    ClipFilter clip(filter, options, context, reader.name());

    io::Writer writer(output_, reader, encoder_);
    QpReport report;
    const auto count = [&](bool finished, const io::Frame& frame) {
      if (finished) report.add(clip.qp(), frame.tags.qp.has_value());
      return finished;
    };
    io::DelayedTool tool;
    tool.push = [&](const io::Frame& in, const Mask& /*none*/, io::Frame& oldest) {
      if (content_ == "auto") warn_if_it_has_holes(in, reader.name());
      return count(clip.push(in, video_filter_qp(in), oldest), oldest);
    };
    tool.flush = [&](io::Frame& oldest) { return count(clip.flush(oldest), oldest); };
    io::transform_with_delay(reader, writer, tool);
    print_qp(report.text(/*weighed=*/true));
  }

  /// Filters each frame by itself. Where no QP is stated, the video filter's estimate serves.
  void filter_pictures(io::Reader& reader, const Model& model, const Context& context) {
    const LoopFilter filter = check(create_imported_filter(model), model_);
    refuse_further_inputs(filter);
    std::vector<std::byte> scratch(filter.scratch_size(context));
    std::optional<ClipFilter> estimator;
    const auto estimate = [&](const io::Frame& in, io::Frame& out) {
      if (!estimator) {
        const std::string name = default_model("video_filter");
        VideoOptions only_estimating;
        only_estimating.strength = 0;
        estimator.emplace(check(VideoFilter::create(find_model(name)), name), only_estimating,
                          context, reader.name());
      }
      estimator->push(in, {}, out);
      return estimator->qp();
    };

    io::Writer writer(output_, reader, encoder_);
    QpReport report;
    io::transform(reader, writer, [&](const io::Frame& in, const Mask& /*none*/, io::Frame& out) {
      if (content_ == "auto") warn_if_it_has_holes(in, reader.name());
      const std::optional<int> stated = stated_qp(in);
      const int qp = stated ? *stated : estimate(in, out);
      report.add(qp, stated.has_value());
      check(filter.apply(in.picture(), out.picture(), qp, scratch, context), reader.name());
      weaken(in, out);
    });
    print_qp(report.text(/*weighed=*/false));
  }

  void refuse_further_inputs(const LoopFilter& filter) const {
    std::string names;
    for (const FilterPort& port : filter.further_inputs())
      names += (names.empty() ? "'" : ", '") + port.name + "'";
    if (names.empty()) return;
    throw Failure(model_, "this filter also needs " + names +
                              ", which only a codec has; call it from one, as a LoopFilter");
  }

  void filter_depth(io::Reader& reader, const Model& model, const Context& context) {
    const LoopFilter filter = check(LoopFilter::create(model), model_);
    std::vector<std::byte> scratch(filter.scratch_size(context));
    io::Writer writer(output_, reader, encoder_);
    io::transform(reader, writer, [&](const io::Frame& in, const Mask& /*none*/, io::Frame& out) {
      const io::Format& format = in.format;
      // As for `encode`, only deep grey has its QP in its own units.
      const int qp_offset = is_deep_grey(format) ? 0 : 6 * (format.bit_depth - 8);
      const DepthCoding coding{format.bit_depth, required_qp(in, reader) + qp_offset};
      check(filter.apply_depth(in.planes[0].view(), out.planes[0].view(), coding, scratch, context),
            reader.name());
      weaken(in, out);
    });
  }

  void filter_atlas(io::Reader& reader, const Model& model, const Context& context) {
    if (!mask_.given()) throw Failure(model_, "this model needs --mask, the atlas's occupancy");
    const bool same = basic_model_ == "same";
    const bool none = basic_model_ == "none";
    AtlasFilter filter = check(AtlasFilter::create(model), model_);
    if (basic_model_.empty() && !filter.knows_basic_view())
      basic_model_ = default_model("loop_filter");
    if (!basic_model_.empty() && !same && !none)
      filter = check(AtlasFilter::create(model, find_model(basic_model_)));
    std::vector<std::byte> scratch(filter.scratch_size(context));
    mask_.open(reader.format());
    io::Writer writer(output_, reader, encoder_);
    const auto apply = [&](const io::Frame& in, const Mask& mask, io::Frame& out) {
      Rect basic;
      if (!same) basic = none ? find_basic_view(mask) : filter.basic_view(mask);
      check(filter.apply(in.picture(), mask, out.picture(), basic, required_qp(in, reader), scratch,
                         context),
            reader.name());
      weaken(in, out);
    };
    io::transform(reader, writer, apply, io::Layout::yuv420, mask_.masking());
  }

  std::optional<int> stated_qp(const io::Frame& frame) const {
    if (qp_) return qp_;
    if (frame.tags.qp) return std::min(*frame.tags.qp, largest_picture_qp);
    return std::nullopt;
  }

  /// A codec without deblocking leaves more to remove than its quantiser's step suggests. On the
  /// validation clips this offset takes most of what a higher QP gains, and no clip loses by it.
  std::optional<int> video_filter_qp(const io::Frame& frame) const {
    constexpr int offset_without_deblocking = 3;
    const std::optional<int> qp = stated_qp(frame);
    if (!qp || qp_ || frame.tags.deblocked) return qp;
    return std::min(*qp + offset_without_deblocking, largest_picture_qp);
  }

  /// The estimate is made for whole pictures, so it serves neither depth maps nor atlases.
  int required_qp(const io::Frame& frame, const io::Reader& reader) const {
    if (const std::optional<int> qp = stated_qp(frame)) return *qp;
    throw UsageFailure("--qp is required for a depth map or an atlas: " + reader.name() +
                       " does not tell its QP, as H.264, VP9 and MPEG-2 movies do");
  }

  /// A QP that the user gave is no news.
  void print_qp(const std::string& line) const {
    if (!qp_) std::fprintf(output_ == "-" ? stderr : stdout, "%s\n", line.c_str());
  }

  void weaken(const io::Frame& in, io::Frame& out) const {
    for (int p = 0; p < in.picture().plane_count(); ++p)
      check(apply_filter_strength(in.picture().planes[p], out.picture().planes[p], strength_));
  }

  std::string input_;
  std::string output_;
  std::string content_ = "auto";
  std::string model_;
  std::string basic_model_;
  std::string encoder_;
  MaskFile mask_;
  std::optional<int> qp_;
  std::optional<int> delay_;
  int strength_ = max_filter_strength;
  InputOptions reading_;
};

const Registration<Filter> filter_command("filter",
                                          "Remove coding noise from a decoded clip or picture");

}  // namespace
}  // namespace pelnet::cli
