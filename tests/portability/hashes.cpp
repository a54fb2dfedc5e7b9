// Prints a hash of each decoder-side tool's output. The table must equal hashes.txt with every
// compiler, flag and processor. The program's first argument is the tests' folder, which holds the
// released streams. A second argument --quick leaves out the rows MODEL/SUBJECT.
#include <cstdio>
#include <functional>
#include <optional>
#include <string>

#include "all_models.hpp"
#include "hash.hpp"
#include "interpolator_pins.hpp"
#include "pelnet/model/embedded.hpp"
#include "pelnet/model/perceptron.hpp"
#include "pelnet/tools/atlas_filter.hpp"
#include "pelnet/tools/depth_intra.hpp"
#include "pelnet/tools/geometric_partition.hpp"
#include "pelnet/tools/image_codec.hpp"
#include "pelnet/tools/interpolate.hpp"
#include "pelnet/tools/vvc_intra.hpp"
#include "video_pins.hpp"

using namespace pelnet;
using namespace pins;

namespace {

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

Result<Bytes> read_stream(const std::string& path) {
  Bytes stream(1 << 16);
  std::FILE* const file = std::fopen(path.c_str(), "rb");
  if (file == nullptr) return Status(Error::io, "there is no ", path);
  stream.resize(std::fread(stream.data(), 1, stream.size(), file));
  std::fclose(file);
  return stream;
}

Hash decompress(const ImageCodec& tool, const Bytes& stream, const Context& context) {
  PELNET_TRY_VALUE(info, read_image_info(stream.data(), stream.size()));
  std::vector<std::byte> scratch(tool.scratch_size(info.width, info.height, context));
  Scene out(info.width, info.height, 8, 0);
  if (info.planes == 1) out.view.planes[1] = {};
  PELNET_TRY(tool.decompress(stream.data(), stream.size(), out.view, scratch, context));
  return hash(out.samples);
}

Hash decompress_file(const Model& model, const std::string& path, const Context& context) {
  PELNET_TRY_VALUE(tool, ImageCodec::create(model));
  PELNET_TRY_VALUE(stream, read_stream(path));
  return decompress(tool, stream, context);
}

/// The stream that came out with an image model.
std::string released_stream(const Model& model, const std::string& folder) {
  const bool first_generation = model.name().find("_v") == std::string::npos;
  const char* const release = first_generation ? "0.1.0" : "0.2.0";
  return folder + "/released/" + release + "/streams/" + model.name() + ".pli";
}

/// Hashes the stream and its decoded picture. A stripe has at most 256 rows, so 264 make two.
Hash compress_two_stripes(const Model& model, const Context& context) {
  constexpr int width = 17;
  constexpr int height = 264;
  constexpr int quality = 7;
  PELNET_TRY_VALUE(tool, ImageCodec::create(model));
  std::vector<std::byte> scratch(tool.scratch_size(width, height, context));
  const Scene in(width, height, 8, 0);
  Bytes stream(tool.max_stream_size(width, height));
  PELNET_TRY_VALUE(size,
                   tool.compress(in.view, stream.data(), stream.size(), quality, scratch, context));
  stream.resize(size);
  PELNET_TRY_VALUE(decoded, decompress(tool, stream, context));
  return hash(stream, decoded);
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

using Pin = std::function<Hash(const Context&)>;

/// Which ISA levels a row runs on. Rows of large pictures take the best alone, since the portable
/// level is too slow for them on an emulator. The rows of small pictures cover the same kernels.
enum class Levels { all, best };

/// Prints one row of the table, if its levels agree. Each runs with one to three threads.
bool print(const std::string& title, const Pin& run, Levels levels = Levels::all) {
  std::optional<std::uint32_t> agreed;
  int turn = 1;
  for (const Isa isa : detail::all_isas) {
    if (!supported(isa) || (levels == Levels::best && isa != best_isa())) continue;
    const int threads = turn % 3 + 1;
    ++turn;
    const Hash made = run({threads, isa});
    if (!made || *made != agreed.value_or(*made)) {
      std::printf("%s on %s: %s\n", title.c_str(), name(isa), made ? "differs" : made.message());
      return false;
    }
    agreed = *made;
  }
  return std::printf("%-24s %08x\n", title.c_str(), static_cast<unsigned>(agreed.value_or(0))) > 0;
}

Result<Model> model_named(const std::string& name) {
  for (const pelnet_embedded* source : all_models) {
    if (name == source->name) return embedded_model(*source);
  }
  return Status(Error::bad_model, "no model is named ", name);
}

/// Prints the row `MODEL/SUBJECT`.
bool print_case(const std::string& model_name, const char* subject, Levels levels,
                const std::function<Hash(const Model&, const Context&)>& run) {
  const auto with_model = [&](const Context& context) -> Hash {
    PELNET_TRY_VALUE(model, model_named(model_name));
    return run(model, context);
  };
  return print(model_name + "/" + subject, with_model, levels);
}

/// Prints the rows for the code that each model's one small picture does not reach.
bool print_cases(const std::string& folder) {
  bool good = true;
  for (const char* model : {"interpolate", "interpolate_v2"}) {
    for (const InterpolatorPin& pin : interpolator_pins())
      good &= print_case(model, pin.subject, Levels::best, pin);
  }
  for (const char* model : {"loop_filter_fast_v2", "loop_filter_depth", "loop_filter_depth_v2"})
    good &= print_case(model, "apply_depth", Levels::all, filter_sensor_depth);
  const auto decompress_three_stripes = [&](const Model& model, const Context& context) {
    return decompress_file(model, folder + "/released/0.2.0/streams/stripes.pli", context);
  };
  good &= print_case("image_codec_v2", "decode_stripes", Levels::best, decompress_three_stripes);
  good &= print_case("image_codec_v2", "encode_stripes", Levels::best, compress_two_stripes);
  return good;
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  const std::string folder = argc > 1 ? argv[1] : ".";
  const bool quick = argc > 2 && std::string(argv[2]) == "--quick";
  request_amx();
  bool good = print("vvc_intra", [](auto&) { return vvc_intra(); });
  good &= print("geometric_published", [](auto&) { return geometric(GeometricForm::published); });
  good &= print("geometric_refined", [](auto&) { return geometric(GeometricForm::refined); });
  for (const pelnet_embedded* source : all_models) {
    good &= print(source->name, [&](const Context& context) -> Hash {
      PELNET_TRY_VALUE(model, embedded_model(*source));
      if (model.tool() == "depth_intra") return depth(model, context);
      if (model.tool() == "loop_filter") return filter(model, context);
      if (model.tool() == "interpolate") return interpolate(model, context);
      if (model.tool() == "atlas_filter") return atlas(model, context);
      if (model.tool() == "video_filter") return filter_video(model, context);
      if (model.tool() == "contexts") return contexts(model, context);
      return decompress_file(model, released_stream(model, folder), context);
    });
  }
  if (!quick) good &= print_cases(folder);
  return good ? 0 : 1;
}
