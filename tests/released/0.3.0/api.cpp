// A host written against 0.3.0, which uses all that it added. Its argument is the folder of models.
// It prints what a decoder must repeat, and checks the rest itself.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <iterator>
#include <pelnet/pelnet.hpp>
#include <string>
#include <type_traits>
#include <vector>

// NOLINTNEXTLINE(bugprone-macro-parentheses)
#define EXPECT(condition) ((condition) ? void() : fail(__LINE__, #condition))

using namespace pelnet;

namespace {

using Byte = std::uint8_t;
using Word = std::uint16_t;
using Bytes = std::vector<Byte>;
using Memory = std::vector<std::byte>;

constexpr int width = 80, height = 48, area = width * height, frames = 5;
constexpr const char* release = "../tests/released/0.3.0/";
std::string folder;

[[noreturn]] void fail(int line, const char* what) {
  std::printf("line %d: %s\n", line, what);
  std::exit(1);
}

void ok(const Status& status) {
  if (!status.ok()) fail(0, status.message());
}

template <class T>
T value(Result<T> result) {
  ok(result.status());
  return *std::move(result);
}

Result<Model> model(const std::string& name) {
  return load_model(folder + "/" + name + ".safetensors");
}

Result<Model> imported(const std::string& name) {
  return model(std::string(release) + "inputs/" + name);
}

Bytes read_stream(const std::string& name) {
  std::ifstream file(folder + "/" + release + "streams/" + name, std::ios::binary);
  EXPECT(file.is_open());
  return {std::istreambuf_iterator<char>(file), std::istreambuf_iterator<char>()};
}

template <class T>
void print(const std::string& title, const std::vector<T>& samples) {
  std::uint32_t state = 0;
  for (const T sample : samples)
    state = (state ^ static_cast<std::uint32_t>(sample)) * 16777619U + 1;
  std::printf("%s %08x\n", title.c_str(), static_cast<unsigned>(state));
}

/// A slanted edge on a slope, which move over the steps that a block codec leaves.
int scene(int x, int y, int time) {
  const int moved = x + 2 * time;
  const int steps = (x / 8 * 5 + y / 8 * 3 + time) % 7;
  return 40 + moved / 2 + steps + (moved * 7 + y * y) % 3 + (4 * moved > 110 + y ? 90 : 0);
}

struct Layout {
  int bit_depth = 8;
  bool interleaved = false;
  bool high_bits = false;

  int shift() const { return high_bits ? 16 - bit_depth : 0; }
};

/// A 4:2:0 picture of the scene.
template <class T>
struct Frame {
  Layout layout;
  std::vector<T> samples = std::vector<T>(area + area / 2);
  Picture<T> picture;

  explicit Frame(int time = 0, Layout chosen = {}) : layout(chosen) {
    T* const chroma = samples.data() + area;
    picture.bit_depth = layout.bit_depth;
    picture.planes[0] = {samples.data(), width, width, height};
    if (layout.interleaved) {
      picture.planes[1] = {chroma, width, width, height / 2};
    } else {
      picture.planes[1] = {chroma, width / 2, width / 2, height / 2};
      picture.planes[2] = {chroma + area / 4, width / 2, width / 2, height / 2};
    }
    const int shift = layout.bit_depth - 8 + layout.shift();
    visit([&](T& sample, int plane, int x, int y) {
      const int level = plane == 0 ? scene(x, y, time) : 30 * plane + scene(2 * x, y, time) / 2;
      sample = static_cast<T>(level << shift);
    });
  }

  template <class Visit>
  void visit(const Visit& action) const {
    for (int plane = 0; plane < 3; ++plane) {
      const int step = plane == 0 ? 1 : 2;
      const bool shared = layout.interleaved && plane > 0;
      for (int y = 0; y < height / step; ++y) {
        for (int x = 0; x < width / step; ++x) {
          T& sample =
              shared ? picture.planes[1].at(2 * x + plane - 1, y) : picture.planes[plane].at(x, y);
          action(sample, plane, x, y);
        }
      }
    }
  }

  /// Appends the samples in a form that does not depend on the layout.
  void append_to(std::vector<int>& all) const {
    visit([&](T sample, int /*plane*/, int /*x*/, int /*y*/) {
      all.push_back(sample >> layout.shift());
    });
  }

  std::vector<int> planar() const {
    std::vector<int> all;
    append_to(all);
    return all;
  }
};

void core() {
  EXPECT(static_cast<int>(Isa::neon_i8mm) == 11 && static_cast<int>(Isa::xsimd) == 12);
  EXPECT(std::string(name(Isa::neon_i8mm)) == "neon_i8mm");
  EXPECT(std::string(name(Isa::xsimd)) == "xsimd");

  const ModelSummary summary = value(summarise(value(model("loop_filter_fast_v2")), {}));
  EXPECT(summary.scratch_bytes > 0);
  const LayerSummary& layer = summary.layers.at(1);
  EXPECT(layer.macs > 0);
  std::printf("summary %zu %s %s %s %d %zu\n", summary.layers.size(), layer.name.c_str(),
              layer.op.c_str(), layer.type.c_str(), layer.channels, layer.parameters);
  EXPECT(!value(summarise(value(model("depth_codec")))).layers.empty());
}

void entropy() {
  const std::uint32_t cumulative[] = {0, 3, 12, 15, 16};
  const IntegerTable small_values = value(IntegerTable::create(cumulative, 4, -1));
  const GaussianConditional gaussian = value(GaussianConditional::create());
  // The scales rise by less than the ratio between two tables, so each table has its turn.
  std::vector<const IntegerTable*> tables{&small_values, &gaussian.table(-1, 1)};
  for (std::int32_t scale = 100; scale < 300000; scale += scale / 10)
    tables.push_back(&gaussian.table(scale, 1000));
  const std::int32_t values[] = {0, 1, -1, 2, -7, 40, -300, 5000, INT32_MAX, INT32_MIN};

  Bytes stream(1 << 14);
  RangeEncoder encoder(stream.data(), stream.size());
  for (const IntegerTable* table : tables) {
    for (const std::int32_t number : values) table->put(encoder, number);
  }
  stream.resize(value(encoder.finish()));
  print("integers", stream);
  RangeDecoder decoder(stream.data(), stream.size());
  for (const IntegerTable* table : tables) {
    for (const std::int32_t number : values) EXPECT(table->get(decoder) == number);
  }
}

/// Returns the samples of all frames, each of which is followed by its QP.
template <class T>
std::vector<int> filter_clip(const VideoFilter& filter, const VideoOptions& options,
                             const FrameQp& qp, Layout layout = {}, bool in_place = false) {
  const Frame<T> out(0, layout);
  VideoFormat format = VideoFormat::of(out.picture);
  EXPECT(format.luma.width == width && format.chroma.width == width / 2 &&
         format.bit_depth == layout.bit_depth && !format.high_bits);
  format.high_bits = layout.high_bits;
  Memory state(value(filter.state_size(format, options)));
  VideoStream stream = value(filter.start(format, options, state));
  Memory scratch(stream.scratch_size());
  EXPECT(stream.scratch_size({}) == scratch.size());

  // A frame from before a reset leaves no trace.
  value(stream.push(Frame<T>(9, layout).picture, qp, out.picture, scratch));
  stream.reset();
  std::vector<int> all;
  const auto take = [&](const Frame<T>& frame) {
    frame.append_to(all);
    all.push_back(stream.qp());
  };
  for (int time = 0; time < frames; ++time) {
    const Frame<T> in(time, layout);
    const Frame<T>& target = in_place ? in : out;
    const bool written = value(stream.push(in.picture, qp, target.picture, scratch, {}));
    EXPECT(written == (time >= options.delay));
    if (written) take(target);
  }
  while (value(stream.flush(out.picture, scratch))) take(out);
  EXPECT(!value(stream.flush(out.picture, scratch, {})));
  return all;
}

void video_filter(const std::string& title, int useful_delay) {
  static_assert(std::is_move_constructible_v<VideoStream> &&
                std::is_move_assignable_v<VideoStream>);
  const VideoFilter filter = value(VideoFilter::create(value(model(title))));
  EXPECT(filter.useful_delay() == useful_delay);
  VideoOptions options;
  EXPECT(options.delay == 0 && options.strength == 100 && !options.trust_qp);
  EXPECT(filter.state_size(VideoFormat{{width, height}, {0, 0}, 8, false}, options).ok());

  const std::int8_t qps[] = {22, 30, 37, 42, 47, 51};
  const FrameQp none;
  const FrameQp whole = 37;
  const FrameQp map({qps, 3, 3, 2}, 32);
  EXPECT(!none.known() && whole.known() && map.known());
  EXPECT(whole.whole_frame == 37 && map.map.data == qps && map.block_size == 32);
  for (options.delay = 0; options.delay <= 2; ++options.delay) {
    const std::string delay = title + " delay " + std::to_string(options.delay);
    print(delay, filter_clip<Byte>(filter, options, {}));
    print(delay + " qp", filter_clip<Byte>(filter, options, whole));
  }
  options.delay = useful_delay;
  print(title + " map", filter_clip<Byte>(filter, options, map));
  print(title + " trusted map", filter_clip<Byte>(filter, {useful_delay, 100, true}, map));
  print(title + " strength", filter_clip<Byte>(filter, {useful_delay, 60, true}, 37));
  print(title + " qp alone", filter_clip<Byte>(filter, {0, 0, false}, none));

  options.trust_qp = true;
  const std::vector<int> planar = filter_clip<Byte>(filter, options, whole);
  print(title + " trusted", planar);
  EXPECT(filter_clip<Byte>(filter, options, whole, {8, true}, true) == planar);
  const std::vector<int> deep = filter_clip<Word>(filter, options, whole, {10});
  print(title + " 10 bits", deep);
  EXPECT(filter_clip<Word>(filter, options, whole, {10, true, true}) == deep);
  EXPECT(filter_clip<std::int16_t>(filter, options, whole, {10}, true) == deep);
  EXPECT(VideoFilter::create(model("no such model")).status().code() == Error::io);
}

/// What the encoder chooses within the bound is free to improve, so only the bound is checked.
template <class T>
void depth_round_trip(const DepthCodec& codec, const DepthSettings& settings, double unit) {
  std::vector<T> in(area), out(area);
  for (int i = 0; i < area; ++i) {
    const int level = i % 37 == 0 ? 0 : scene(i % width, i / width, 0);
    in[static_cast<std::size_t>(i)] = static_cast<T>(level * unit);
  }
  Memory scratch(codec.scratch_size(width, height));
  Bytes frame(codec.max_frame_size(width, height, settings));
  const Plane<const T> map{in.data(), width, width, height};
  const std::size_t size = value(codec.encode(map, frame.data(), frame.size(), settings, scratch));
  ok(codec.decode(frame.data(), size, Plane<T>{out.data(), width, width, height}, scratch));
  for (std::size_t i = 0; i < in.size(); ++i) {
    const double original = in[i];
    const double bound =
        std::max<double>(settings.max_error, settings.max_relative_error * original);
    EXPECT(std::abs(out[i] - original) <= bound && (in[i] == 0) == (out[i] == 0));
  }
  const DepthInfo info = value(read_depth_info(frame.data(), size));
  EXPECT(info.frame_size == size && info.max_error == settings.max_error &&
         info.max_relative_error == settings.max_relative_error && info.step == settings.step);
  EXPECT(settings.bit_depth == 0 || info.bit_depth == settings.bit_depth);
  EXPECT(info.metadata_size == settings.metadata_size);
  EXPECT(settings.metadata == nullptr ||
         std::memcmp(info.metadata, settings.metadata, info.metadata_size) == 0);
}

void depth_codec() {
  const DepthCodec codec = value(DepthCodec::create(model("depth_codec")));
  DepthSettings settings;
  EXPECT(settings.max_error == 0 && settings.max_relative_error == 0 && settings.step == 0 &&
         settings.bit_depth == 0 && settings.stripes == 0 && settings.metadata == nullptr &&
         settings.metadata_size == 0);
  depth_round_trip<Byte>(codec, settings, 1);
  depth_round_trip<Word>(codec, {3, 0.03125, 0, 12, 2, "time", 4}, 7);
  depth_round_trip<std::int16_t>(codec, {2}, 100);
  settings.step = 0.25F;
  depth_round_trip<float>(codec, settings, 0.5);

  const Model weights = value(model("depth_codec"));
  const DepthCodec decoder = value(DepthCodec::create(weights));
  const Bytes frame = read_stream("lossless.pld");
  static_assert(depth_header_size == 40);
  EXPECT(value(depth_frame_size(frame.data(), depth_header_size)) == frame.size());
  const DepthInfo info = value(read_depth_info(frame.data(), frame.size()));
  const int pixels = info.width * info.height;
  EXPECT(info.model_hash == weights.hash());
  EXPECT(read_depth_info(frame.data(), frame.size(), pixels).ok());
  EXPECT(!read_depth_info(frame.data(), frame.size(), pixels - 1).ok());
  std::vector<Word> samples(static_cast<std::size_t>(pixels));
  const Plane<Word> map{samples.data(), info.width, info.width, info.height};
  Memory scratch(decoder.scratch_size(info.width, info.height, {}));
  ok(decoder.decode(frame.data(), frame.size(), map, scratch, {}));
  print("depth", samples);
  Bytes again(decoder.max_frame_size(info.width, info.height));
  const std::size_t size = value(decoder.encode(map, again.data(), again.size(), {}, scratch, {}));
  again[size - 1] ^= 1;
  EXPECT(decoder.decode(again.data(), size, map, scratch).code() == Error::bad_data);
}

void imported_filters() {
  const LoopFilter filter = value(create_imported_filter(imported("further_inputs")));
  for (const FilterPort& port : filter.further_inputs())
    std::printf("port %s %d\n", port.name.c_str(), port.is_picture ? 1 : 0);
  EXPECT(filter.reach() > 0 && filter.block_size().width > 0);

  const Frame<Word> in(0, {10}), out(0, {10}), by_region(0, {10});
  const Frame<Byte> prediction(1);
  const Byte strengths[] = {0, 1, 2, 2, 0, 1};
  const std::int32_t qps[] = {27, 42};
  std::vector<FilterInput> further(3);
  further[0] = {"pred", prediction.picture};
  further[1] = {"strength", Plane<const Byte>{strengths, 3, 3, 2}, 32};
  further[2] = {"base", 30};
  Memory scratch(filter.scratch_size());
  ok(filter.apply(in.picture, further, out.picture, 37, scratch));
  print("imported", out.samples);
  for (const Rect& region : {Rect{0, 0, 32, height}, Rect{32, 0, width - 32, height}})
    ok(filter.apply(in.picture, further, by_region.picture, region, 37, scratch, {}));
  EXPECT(by_region.samples == out.samples);
  further.emplace_back("qp", Plane<const std::int32_t>{qps, 2, 2, 1}, 64);
  ok(filter.apply(in.picture, further, out.picture, 0, scratch, {}));
  print("imported with a map of QPs", out.samples);

  const LoopFilter blocks = value(create_imported_filter(value(imported("in_blocks"))));
  EXPECT(blocks.block_size().width == 32 && blocks.block_size().height == 16 &&
         blocks.reach() == 4 && blocks.further_inputs().empty());
  scratch.resize(blocks.scratch_size());
  ok(blocks.apply(in.picture, out.picture, 37, scratch));
  print("imported in blocks", out.samples);
}

void interleaved_chroma() {
  const LoopFilter filter = value(create_imported_filter(model("loop_filter_fast_v2")));
  const FrameInterpolator interpolator = value(FrameInterpolator::create(model("interpolate_v3")));
  Memory scratch(std::max(filter.scratch_size(), interpolator.scratch_size()));
  for (const bool interleaved : {false, true}) {
    const Layout layout{8, interleaved};
    const Frame<Byte> past(0, layout), future(2, layout), out(0, layout);
    ok(filter.apply(past.picture, out.picture, 37, scratch));
    print("filter", out.planar());
    ok(interpolator.apply(past.picture, future.picture, out.picture, scratch));
    print("interpolate", out.planar());
  }
}

void image_codec() {
  const ImageCodec codec = value(ImageCodec::create(model("image_codec_v2")));
  const Frame<Byte> frame;
  const Picture<Byte> grey{{frame.picture.planes[0]}, 8};
  Memory scratch(codec.scratch_size(width, height));
  Bytes stream(150);
  const std::size_t size =
      value(codec.compress_to_size(grey, {}, stream.data(), stream.size(), scratch, {}));
  EXPECT(size <= stream.size() && value(read_image_info(stream.data(), size, area)).width == width);
  EXPECT(!read_image_info(stream.data(), size, area - 1).ok());
  ok(codec.decompress(stream.data(), size, grey, scratch));
}

/// The projection computes in float, so its samples are not printed.
void projection() {
  constexpr int face = 32;
  const int rows = ssp_height(face);
  std::vector<Word> erp(std::size_t{8} * face * face, 1000);
  std::fill(erp.begin() + std::ptrdiff_t{3} * face * face, erp.end(), Word{3000});
  std::vector<Word> ssp(static_cast<std::size_t>(face) * static_cast<std::size_t>(rows), 1);
  const Plane<Word> from{erp.data(), std::ptrdiff_t{4} * face, 4 * face, 2 * face};
  const Plane<Word> to{ssp.data(), face, face, rows};
  ok(project_depth(from, Projection::erp, to, Projection::ssp, {}));
  std::sort(ssp.begin(), ssp.end());
  ssp.erase(std::unique(ssp.begin(), ssp.end()), ssp.end());
  EXPECT(ssp == std::vector<Word>({0, 1000, 3000}));
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  folder = argc > 1 ? argv[1] : "weights";
  core();
  entropy();
  video_filter("video_filter", 2);
  video_filter("video_filter_fast", 1);
  depth_codec();
  imported_filters();
  interleaved_chroma();
  image_codec();
  projection();
}
