#include "check/pins/pins.hpp"

#include <algorithm>

#include "check/pins/depth_codec_pins.hpp"
#include "check/pins/imported_filter_pins.hpp"
#include "check/pins/interpolator_pins.hpp"
#include "check/pins/pinned.hpp"
#include "check/pins/scene.hpp"
#include "check/pins/video_pins.hpp"
#include "check/support/activity.hpp"
#include "check/support/network_call.hpp"
#include "pelnet/entropy/gaussian_conditional.hpp"
#include "pelnet/model/perceptron.hpp"
#include "pelnet/tools/atlas_filter.hpp"
#include "pelnet/tools/depth_intra.hpp"
#include "pelnet/tools/geometric_partition.hpp"
#include "pelnet/tools/image_codec.hpp"
#include "pelnet/tools/interpolate.hpp"
#include "pelnet/tools/vvc_intra.hpp"

namespace check {
namespace pins {

using namespace pelnet;

Hash depth(const Model& model, const Context& context) {
  PELNET_TRY_VALUE(tool, DepthPredictor::create(model));
  std::vector<std::byte> scratch(tool.scratch_size(context));
  const int m = tool.block_size(), height = m * tool.candidates();
  const Scene scene(80, 48, 16);
  std::vector<std::uint16_t> out(static_cast<std::size_t>(2 * m * height));
  const DepthJob<std::uint16_t> jobs[] = {
      {{9, 13, m, m}, {true, true, 5, 0}, {out.data(), 2 * m, m, height}},
      {{40, 0, m, m}, {true, false, 0, 0}, {out.data() + m, 2 * m, m, height}}};
  PELNET_TRY(tool.predict(scene.view.planes[0], jobs, 2, 16, scratch, context));
  return hash(out);
}

Hash filter(const Model& model, const Context& context) {
  PELNET_TRY_VALUE(tool, LoopFilter::create(model));
  std::vector<std::byte> scratch(tool.scratch_size(context));
  const bool slow = model.name().rfind("loop_filter", 0) != 0;
  const Scene in(slow ? 9 : 35, slow ? 7 : 67, 10), out(in.view.width(), in.view.height(), 10);
  PELNET_TRY(tool.apply(in.view, out.view, 33, scratch, context));
  PELNET_TRY(apply_filter_strength(in.view.planes[1], out.view.planes[1], 2));
  return hash(out.samples);
}

Hash interpolate(const Model& model, const Context& context) {
  PELNET_TRY_VALUE(tool, FrameInterpolator::create(model));
  std::vector<std::byte> scratch(tool.scratch_size(context));
  const Scene first(53, 41, 10), second(53, 41, 10, 1, 3), middle(53, 41, 10);
  PELNET_TRY(tool.apply(first.view, second.view, middle.view, scratch, context));
  if (middle.samples == first.samples) return Status(Error::bad_data, "it was taken for a cut");
  return hash(middle.samples);
}

Hash atlas(const Model& model, const Context& context) {
  PELNET_TRY_VALUE(tool, AtlasFilter::create(model));
  std::vector<std::byte> scratch(tool.scratch_size(context));
  const Scene in(40, 24, 10), out(40, 24, 10);
  Bytes mask(std::size_t{40} * 24);
  for (std::size_t i = 0; i < mask.size(); ++i) mask[i] = i % 40 > 10 + i / 40 ? 1 : 0;
  PELNET_TRY(tool.apply(in.view, {mask.data(), 40, 40, 24}, out.view, {}, 40, scratch, context));
  return hash(out.samples);
}

Hash contexts(const Model& model, const Context& context) {
  const Scene scene(96, 1, 8);
  const std::vector<std::int16_t> in(scene.samples.begin(), scene.samples.end());
  std::uint32_t state = 0;
  for (const char* subject : {"holes", "palette", "dct", "skip"}) {
    PELNET_TRY_VALUE(tool, Perceptron::create(model, subject));
    std::vector<std::byte> scratch(tool.scratch_size());
    std::vector<std::int16_t> out(static_cast<std::size_t>(tool.output_channels()));
    PELNET_TRY(tool.run(in.data(), out.data(), scratch, context));
    state = hash(std::vector<std::uint16_t>(out.begin(), out.end()), state);
  }
  return state;
}

/// An imported network, or the padder's policy alone, since the rest of the padder uses floats.
Hash network(const Model& model, const Context& context) {
  const int side = model.tool() == "pad_policy" ? 16 : 64;
  PELNET_TRY_VALUE(tool, Network::create(model));
  PELNET_TRY_VALUE(call, NetworkCall<std::int16_t>::create(tool, {side, side}, context));
  PELNET_TRY(call->run());
  std::uint32_t state = 0;
  for (const std::vector<std::int16_t>& output : call->outputs()) state = hash(output, state);
  return state;
}

Hash decompress(const ImageCodec& tool, const Bytes& stream, const Context& context) {
  PELNET_TRY_VALUE(info, read_image_info(stream.data(), stream.size()));
  std::vector<std::byte> scratch(tool.scratch_size(info.width, info.height, context));
  Scene out(info.width, info.height, 8, 0);
  if (info.planes == 1) out.view.planes[1] = {};
  PELNET_TRY(tool.decompress(stream.data(), stream.size(), out.view, scratch, context));
  return hash(out.samples);
}

Hash decompress_released(const Model& model, const std::string& file, const Context& context) {
  PELNET_TRY_VALUE(tool, ImageCodec::create(model));
  const std::string_view stream = released_stream(file);
  return decompress(tool, Bytes(stream.begin(), stream.end()), context);
}

Hash decompress_three_stripes(const Model& model, const Context& context) {
  return decompress_released(model, "stripes.pli", context);
}

/// Hashes the stream and its decoded picture. A stripe has at most 256 rows, so 264 make two.
Hash compress_two_stripes(const Model& model, const Context& context) {
  constexpr int width = 17;
  constexpr int height = 264;
  PELNET_TRY_VALUE(tool, ImageCodec::create(model));
  const int quality = std::min(7, tool.qualities());
  std::vector<std::byte> scratch(tool.scratch_size(width, height, context));
  const Scene in(width, height, 8, 0);
  Bytes stream(tool.max_stream_size(width, height));
  // Only a model with a JPEG 2000 ratio reads the residual.
  const Buffer<std::int16_t> zeros(width, height);
  const Picture<const std::int16_t> residual{{zeros.view(), zeros.view(), zeros.view()}, 8};
  PELNET_TRY_VALUE(size, tool.compress(in.view, residual, stream.data(), stream.size(), quality,
                                       scratch, context));
  stream.resize(size);
  PELNET_TRY_VALUE(decoded, decompress(tool, stream, context));
  return hash(stream, decoded);
}

/// Decodes the stream that was released with the model. Any other model makes its own.
Hash code_image(const Model& model, const Context& context) {
  const std::string file = model.name() + ".pli";
  if (released_stream(file).empty()) return compress_two_stripes(model, context);
  return decompress_released(model, file, context);
}

/// Millimetres: a slope with a cliff and coding noise, single holes, and one hole that is wider
/// than the filter fills.
std::uint16_t sensor_depth(int x, int y) {
  const int noise = clips::noise(x, y, 0);
  if (noise < 6 || (x >= 22 && y >= 4)) return 0;
  const int cliff = x + y / 2 > 13 ? 2500 : 0;
  return static_cast<std::uint16_t>(700 + 37 * x + 11 * y + cliff + noise / 8);
}

/// The QPs lie on both sides of the first change of the map's scale, and at a scale at which low
/// bits are dropped. The last call filters a region, and takes 0 for a depth.
Hash filter_sensor_depth(const Model& model, const Context& context) {
  constexpr int width = 35;
  constexpr int height = 17;
  PELNET_TRY_VALUE(tool, LoopFilter::create(model));
  std::vector<std::byte> scratch(tool.scratch_size(context));
  std::vector<std::uint16_t> in;
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) in.push_back(sensor_depth(x, y));
  }
  std::vector<std::uint16_t> out(in.size());
  const Plane<const std::uint16_t> from{in.data(), width, width, height};
  const Plane<std::uint16_t> to{out.data(), width, width, height};
  std::uint32_t state = 0;
  for (const int qp : {37, 38, 64}) {
    PELNET_TRY(tool.apply_depth(from, to, {16, qp}, scratch, context));
    state = hash(out, state);
  }
  DepthCoding without_holes{16, 26};
  without_holes.holes = false;
  PELNET_TRY(tool.apply_depth(from, to, {16, 8, 12, 8}, without_holes, scratch, context));
  return hash(out, state);
}

Hash vvc_intra() {
  const Scene scene(48, 48, 10);
  std::vector<std::uint16_t> out(std::size_t{16} * 8 * VvcIntra::mode_count);
  VvcIntra tool;
  PELNET_TRY(tool.gather(scene.view.planes[0], {8, 16, 16, 8}, {true, true, 16, 3}, 10));
  for (int mode = 0; mode < VvcIntra::mode_count; ++mode)
    PELNET_TRY(tool.predict(Plane<std::uint16_t>{out.data() + 16 * 8 * mode, 16, 16, 8}, mode));
  return hash(out);
}

Hash geometric(GeometricForm form) {
  const Scene scene(80, 48, 8);
  std::vector<std::uint16_t> out(std::size_t{16} * 16);
  GeometricPartition tool(form);
  std::uint32_t state = 0;
  int lines = 0;
  for (int x = 16; x <= 64; x += 4) {
    PELNET_TRY(tool.analyse(scene.view.planes[0], {x, 24, 16, 16}, {true, true}, 8, 32));
    PELNET_TRY(tool.predict(Plane<std::uint16_t>{out.data(), 16, 16, 16}));
    state = hash(out, state);
    lines += tool.lines();
  }
  return lines > 0 ? Hash(state) : Status(Error::bad_data, "no line was found");
}

/// The scales rise by about 6 % a time, and so meet every table. The values reach past each table.
Hash gaussian_conditional() {
  constexpr int unit = 256;
  constexpr int values_a_side = 16;
  PELNET_TRY_VALUE(gaussian, GaussianConditional::create());
  Bytes stream(std::size_t{1} << 14);
  RangeEncoder encoder(stream.data(), stream.size());
  for (int scale = 16; scale < 300 * unit; scale += scale / 16) {
    for (int i = -values_a_side; i <= values_a_side; ++i)
      gaussian.table(scale, unit).put(encoder, i * scale / (2 * unit) + i / 4);
  }
  PELNET_TRY_VALUE(size, encoder.finish());
  stream.resize(size);
  return hash(stream);
}

using RunModel = std::function<Hash(const Model&, const Context&)>;

/// Returns the pin that every model of a tool has.
RunModel main_pin(const std::string& tool) {
  if (tool == "atlas_filter") return atlas;
  if (tool == "contexts") return contexts;
  if (tool == "depth_codec") return code_depth;
  if (tool == "depth_intra") return depth;
  if (tool == "image_codec") return code_image;
  if (tool == "interpolate") return interpolate;
  if (tool == "loop_filter") return filter;
  if (tool == "video_filter") return filter_video;
  return network;
}

/// A further pin of one model.
struct Subject {
  const char* name;
  RunModel run;
  Pin::Reach reach;
};

/// Returns the pins for the code that the main pin's small picture does not reach.
std::vector<Subject> subjects_of(const std::string& model) {
  std::vector<Subject> subjects;
  if (model == "interpolate" || model == "interpolate_v2" || model == "interpolate_v3") {
    for (const InterpolatorPin& pin : interpolator_pins())
      subjects.push_back({pin.subject, pin, Pin::Reach::last_level});
  }
  if (model == "loop_filter_fast_v2" || model == "loop_filter_depth" ||
      model == "loop_filter_depth_v2")
    subjects.push_back({"apply_depth", filter_sensor_depth, Pin::Reach::every_level});
  if (model == "image_codec_v2") {
    subjects.push_back({"decode_stripes", decompress_three_stripes, Pin::Reach::last_level});
    subjects.push_back({"encode_stripes", compress_two_stripes, Pin::Reach::last_level});
  }
  return subjects;
}

bool has_float_weights(const Model& model) {
  for (const auto& entry : model.data().tensors) {
    if (entry.second.type == detail::Dtype::f32) return true;
  }
  return false;
}

}  // namespace pins

std::vector<Pin> pins_without_model() {
  using pelnet::GeometricForm;
  return {
      {"vvc_intra", [](auto&) { return pins::vvc_intra(); }},
      {"geometric_published", [](auto&) { return pins::geometric(GeometricForm::published); }},
      {"geometric_refined", [](auto&) { return pins::geometric(GeometricForm::refined); }},
      {"gaussian_conditional", [](auto&) { return pins::gaussian_conditional(); }},
      {"imported_filter", pins::imported_filter},
  };
}

std::vector<Pin> pins_of(const pelnet::Model& model) {
  if (pins::has_float_weights(model)) return {};
  const auto with_model = [&](const pins::RunModel& run) {
    return [model, run](const pelnet::Context& context) { return run(model, context); };
  };
  std::vector<Pin> all{{model.name(), with_model(pins::main_pin(model.tool()))}};
  for (const pins::Subject& subject : pins::subjects_of(model.name()))
    all.push_back({model.name() + "/" + subject.name, with_model(subject.run), subject.reach});
  return all;
}

std::vector<LevelHash> run_pin(const Pin& pin, const Levels& levels, const pelnet::Context& host) {
  std::vector<LevelHash> hashes;
  pelnet::Context context = host;
  context.threads = 1;
  for (const pelnet::Isa level : levels) {
    if (pin.reach == Pin::Reach::last_level && level != levels.back()) continue;
    const ActivityScope scope(pin.name.c_str(), level);
    context.isa = level;
    context.threads = context.threads % 3 + 1;
    hashes.push_back({level, pin.run(context)});
  }
  return hashes;
}

pelnet::Result<std::uint32_t> agreed_hash(const std::vector<LevelHash>& hashes) {
  using pelnet::Error;
  using pelnet::Status;
  if (hashes.empty()) return Status(Error::unsupported, "this processor has no level of the build");
  for (const auto& [level, made] : hashes) {
    if (!made)
      return Status(made.status().code(), "on ", pelnet::name(level), ": ", made.message());
    if (*made == *hashes[0].hash) continue;
    return Status(Error::bad_data, "on ", pelnet::name(level), ": it differs from ",
                  pelnet::name(hashes[0].level));
  }
  return hashes[0].hash;
}

}  // namespace check
