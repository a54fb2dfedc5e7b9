// A host written against 0.1.0, which uses all that it offered. Its argument is the folder of
// models. It prints what a decoder must repeat, and checks the rest itself.
#include <pelnet/models/depth_published_8.h>
#include <pelnet/core/context.hpp>
#include <pelnet/core/plane.hpp>
#include <pelnet/core/result.hpp>
#include <pelnet/core/scratch.hpp>
#include <pelnet/core/version.hpp>
#include <pelnet/entropy/bit_model.hpp>
#include <pelnet/entropy/frequency_table.hpp>
#include <pelnet/entropy/range_coder.hpp>
#include <pelnet/immersive/atlas.hpp>
#include <pelnet/immersive/mask.hpp>
#include <pelnet/immersive/patches.hpp>
#include <pelnet/immersive/projection.hpp>
#include <pelnet/immersive/render.hpp>
#include <pelnet/immersive/sphere.hpp>
#include <pelnet/kernels/gdn.hpp>
#include <pelnet/kernels/operators.hpp>
#include <pelnet/kernels/steering.hpp>
#include <pelnet/kernels/table.hpp>
#include <pelnet/metrics/bd_rate.hpp>
#include <pelnet/metrics/iv_psnr.hpp>
#include <pelnet/metrics/ms_ssim.hpp>
#include <pelnet/metrics/psnr.hpp>
#include <pelnet/metrics/spherical.hpp>
#include <pelnet/model/embedded.hpp>
#include <pelnet/model/load.hpp>
#include <pelnet/model/model.hpp>
#include <pelnet/model/network.hpp>
#include <pelnet/model/save.hpp>
#include <pelnet/pelnet.hpp>
#include <pelnet/tools/atlas_filter.hpp>
#include <pelnet/tools/depth_intra.hpp>
#include <pelnet/tools/filter_strength.hpp>
#include <pelnet/tools/geometric_partition.hpp>
#include <pelnet/tools/image/stream.hpp>
#include <pelnet/tools/image_codec.hpp>
#include <pelnet/tools/interpolate.hpp>
#include <pelnet/tools/loop_filter.hpp>
#include <pelnet/tools/neighbours.hpp>
#include <pelnet/tools/padder.hpp>
#include <pelnet/tools/padding/profile.hpp>
#include <pelnet/tools/reference_lists.hpp>
#include <pelnet/tools/vvc_intra.hpp>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

// NOLINTNEXTLINE(bugprone-macro-parentheses)
#define EXPECT(condition) ((condition) ? void() : fail(__LINE__, #condition))

using namespace pelnet;

namespace {

using Byte = std::uint8_t;
using Deep = std::uint16_t;
using Memory = std::vector<std::byte>;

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

Model model(const std::string& name) {
  return value(load_model(folder + "/" + name + ".safetensors"));
}

template <class T>
void print(const char* title, const std::vector<T>& samples) {
  std::uint32_t state = 0;
  for (const T sample : samples)
    state = (state ^ static_cast<std::uint32_t>(sample)) * 16777619U + 1;
  std::printf("%s %08x\n", title, static_cast<unsigned>(state));
}

/// A slanted edge on a rough slope.
template <class T>
struct Scene {
  std::vector<T> samples;
  Picture<T> view;

  Scene(int width, int height, int shift = 1, int motion = 0)
      : samples(static_cast<std::size_t>(3 * width * height)) {
    view.bit_depth = 8;
    for (int p = 0; p < 3; ++p) {
      const int s = p > 0 ? shift : 0;
      view.planes[p] =
          Plane<T>{samples.data() + p * width * height, width, width >> s, height >> s};
      for (int y = 0; y < height >> s; ++y) {
        for (int x = 0; x < width >> s; ++x) {
          const int u = (x << s) + motion, v = y << s;
          view.planes[p].at(x, y) =
              static_cast<T>(40 + 9 * p + u / 2 + (u * 7 + v * v) % 5 + (4 * u > 70 + v ? 90 : 0));
        }
      }
    }
  }
  Plane<T> luma() const { return view.planes[0]; }
};

void serial_pool(void* pool, int count, void (*task)(void* data, int index), void* data) {
  for (int i = 0; i < count; ++i) task(data, i);
  ++*static_cast<int*>(pool);
}

Result<int> passes_on(const Status& status, const Result<int>& result) {
  PELNET_TRY(status);
  PELNET_TRY_VALUE(number, result);
  return number + 1;
}

void core() {
  EXPECT(std::string(version) >= "0.1.0" && max_picture_side >= 65536 &&
         max_picture_samples >= 1 << 28);
  const Error errors[] = {Error::none,         Error::invalid_argument, Error::bad_model,
                          Error::bad_data,     Error::unsupported,      Error::io,
                          Error::out_of_memory};
  for (int i = 0; i < 7; ++i) EXPECT(static_cast<int>(errors[i]) == i);
  const Status failure(Error::bad_data, "at ", 3);
  EXPECT(!failure && failure.code() == Error::bad_data &&
         std::string(failure.message()) == "at 3" && Status().ok());
  EXPECT(*passes_on({}, 1) == 2 && !passes_on(failure, 1) &&
         std::string(passes_on({}, failure).message()) == "at 3");
  Result<Size> size = Size{3, 2};
  EXPECT(size.ok() && size->width == 3 && (*size).height == 2);

  const Isa levels[] = {Isa::automatic, Isa::portable,    Isa::sse4, Isa::avx2,
                        Isa::avx512,    Isa::avx512_vnni, Isa::neon, Isa::neon_dot};
  std::string names;
  for (int i = 0; i < 8; ++i) {
    EXPECT(static_cast<int>(levels[i]) == i);
    names += std::string(name(levels[i])) + " ";
  }
  EXPECT(names == "auto portable sse4 avx2 avx512 avx512_vnni neon neon_dot " &&
         supported(best_isa()));

  Scene<Byte> scene(8, 6);
  const Plane<const Byte> plane = scene.luma();
  const Picture<const Byte> picture = scene.view;
  const Rect area{2, 1, 4, 3};
  EXPECT(area.x + area.y + area.width + area.height == 10 && plane.contains(area) &&
         !plane.empty());
  EXPECT(plane.crop(area).data == plane.row(1) + 2 && plane.stride == 8 && plane.width == 8 &&
         plane.height == 6);
  EXPECT(picture.plane_count() == 3 && picture.width() == 8 && picture.height() == 6);
  Memory memory(5);
  EXPECT(Scratch().data == nullptr && Scratch(memory).size == 5 &&
         Scratch(memory.data(), 2).size == 2);
}

void entropy() {
  const std::uint32_t cumulative[] = {0, 5, 7, 8};
  const FrequencyTable table = value(FrequencyTable::create(cumulative, 3));
  EXPECT(table.symbols() == 3 && table.start(1, 80) == 50 && FrequencyTable::max_precision == 16);
  std::vector<Byte> bytes(64);
  BitModel writing, reading;
  EXPECT(writing.zero_probability() == 1U << (BitModel::precision - 1));
  writing.update(true);
  reading.update(true);
  RangeEncoder encoder(bytes.data(), bytes.size());
  for (int i = 0; i < 20; ++i) {
    encoder.put_bit(writing, i % 3 == 0);
    encoder.put_symbol(table, i % 3);
    encoder.put_bypass(static_cast<std::uint32_t>(i), 5);
  }
  bytes.resize(value(encoder.finish()));
  print("range coder", bytes);
  RangeDecoder decoder(bytes.data(), bytes.size());
  for (int i = 0; i < 20; ++i) {
    EXPECT(decoder.get_bit(reading) == (i % 3 == 0) && decoder.get_symbol(table) == i % 3);
    EXPECT(decoder.get_bypass(5) == static_cast<std::uint32_t>(i));
  }
  ok(decoder.status());
}

void models() {
  const Model embedded = value(embedded_model(pelnet_model_depth_published_8));
  EXPECT(embedded.name() == "depth_published_8" && embedded.tool() == "depth_intra");
  EXPECT(embedded.hash() == model("depth_published_8").hash());
  for (const std::string& bytes : {to_json(embedded), to_safetensors(embedded)})
    EXPECT(value(parse_model(bytes.data(), bytes.size())).hash() == embedded.hash());

  const Network network = value(Network::create(model("pad_policy")));
  EXPECT(network.input_channels() == 7 && network.output_channels() == 20 && network.bit_exact());
  Memory scratch(network.scratch_size(Context{}));
  EXPECT(value(network.output_size({16, 16}, scratch)).width == 8);
  std::vector<std::int16_t> in(std::size_t{7} * 256), out(std::size_t{20} * 64);
  for (std::size_t i = 0; i < in.size(); ++i) in[i] = static_cast<std::int16_t>(i * 37 % 1000);
  const Features<const std::int16_t> input{{in.data(), 16, 16, 16}, 7, 256};
  const Features<std::int16_t> output{{out.data(), 8, 8, 8}, 20, 64};
  EXPECT(input.row(1, 2) == input.first.data + input.channel_stride + 32 && input.channels == 7);
  ok(network.run(input, output, scratch));
  print("network", out);
  std::vector<float> real_in(in.size(), 0.5F), real_out(out.size());
  ok(network.run<float>({{real_in.data(), 16, 16, 16}, 7, 256},
                        {{real_out.data(), 8, 8, 8}, 20, 64}, scratch, {}));
  EXPECT(real_out[0] != 0);
}

void kernels() {
  const auto near = [](float a, float b) { return std::abs(a - b) < 1e-4F; };
  const float x[] = {1, -2, 3, 4}, identity[] = {1, 0, 0, 1}, pair[] = {0.5F, 0.25F}, zeros[4] = {};
  float y[4] = {};
  const ConstMatrix in{x, 2, 2, 2}, weights{identity, 2, 2, 2};
  const Matrix out{y, 2, 2, 2};
  Window window{2, 1, 1, 1, {0, 0, 0, 0}};
  EXPECT(window.width * window.height == 2 && window.kernel_width == window.kernel_height &&
         window.pads[0] == 0);
  EXPECT(convolution(in, window, weights, pair, out) && near(y[3], 4.25F));
  EXPECT(dense<Isa::automatic>(in, weights, nullptr, out) && near(y[1], -2));
  EXPECT(prelu(in, pair, out) && near(y[1], -0.5F));
  EXPECT(sigmoid(in, out) && near(y[0], 0.7310586F));
  EXPECT(softmax(in, out) && near(y[3], 0.7310586F));
  Memory scratch(attention_scratch_size(2) + gdn_scratch_size(2) +
                 normalized_convolution_scratch_size({}));
  EXPECT(attention({zeros, 2, 2, 2}, weights, in, out, scratch) && near(y[0], 2));
  const FloatGdn real{pair, {zeros, 2, 2, 2}};
  EXPECT(gdn(in, real, out, scratch) && near(y[1], -4) && real.beta == pair &&
         real.gamma.width == 2);
  EXPECT(inverse_gdn(in, real, out, scratch) && near(y[1], -1));

  const std::int32_t beta[] = {1000, 50000}, exponent[] = {4, 2};
  const std::int16_t gamma[] = {900, 20, 300, 7000}, whole[] = {100, -2000, 30000, 5};
  const FixedGdn fixed{beta, {gamma, 2, 2, 2}, exponent};
  EXPECT(fixed.beta == beta && fixed.exponent == exponent && fixed.gamma.data == gamma);
  std::vector<std::int16_t> made(8);
  ok(gdn({whole, 2, 2, 2}, fixed, {made.data(), 2, 2, 2}, scratch));
  ok(inverse_gdn({made.data(), 2, 2, 2}, fixed, {made.data() + 4, 2, 2, 2}, scratch));
  print("gdn", made);

  Steering steering{1, 2, 0.5F, 1.5F, 3};
  EXPECT(steering.scale * steering.elongation * steering.angle == 1 && steering.smoothing > 1 &&
         steering.radius < SteeringKernel::max_radius);
  const SteeringKernel kernel = value(SteeringKernel::create(steering, {}));
  EXPECT(kernel.radius() == 3 && kernel.weight(0, 0) == 1);
  const float confidence[] = {1, 0, 0, 0};
  float new_confidence[4];
  ok(normalized_convolution(in, {confidence, 2, 2, 2}, out, {new_confidence, 2, 2, 2}, kernel,
                            scratch, {}));
  EXPECT(near(y[3], 1));
}

template <class T>
void intra() {
  const Scene<T> scene(64, 48);
  const Rect block{16, 16, 16, 16};
  const Neighbours neighbours{true, true, 16, 4};
  EXPECT(neighbours.left && neighbours.above && neighbours.above_right == 16 &&
         neighbours.below_left == 4);
  std::vector<T> out(std::size_t{16} * 32);
  const Plane<T> one{out.data(), 16, 16, 16}, two{out.data(), 16, 16, 32};

  const DepthPredictor predictor = value(DepthPredictor::create(model("depth_extended_16")));
  EXPECT(predictor.block_size() == 16 && predictor.candidates() == 8 && predictor.bit_exact());
  int calls = 0;
  const ParallelFor pool = serial_pool;
  const Context context{2, Isa::automatic, pool, &calls};
  EXPECT(context.threads == 2 && context.isa == Isa::automatic && context.parallel_for == pool &&
         context.pool == &calls);
  Memory scratch(predictor.scratch_size(context));
  ok(predictor.predict(scene.luma(), block, neighbours, 8, two, 3, scratch));
  print("depth", out);
  const DepthJob<T> jobs[] = {{block, neighbours, one, 1},
                              {{32, 16, 16, 16}, {true, true}, two.crop({0, 16, 16, 16})}};
  EXPECT(jobs[0].block.x == 16 && jobs[0].neighbours.left && jobs[0].out.data == one.data &&
         jobs[0].first_candidate == 1);
  ok(predictor.predict(scene.luma(), jobs, 2, 8, scratch, context));
  EXPECT(calls == 1);
  print("depth batch", out);

  VvcIntra vvc;
  ok(vvc.gather(scene.luma(), block, neighbours, 8));
  for (const int mode : {VvcIntra::planar, VvcIntra::dc, VvcIntra::horizontal, VvcIntra::diagonal,
                         VvcIntra::vertical, VvcIntra::mode_count - 1}) {
    ok(vvc.predict(one, mode));
    print("vvc", out);
  }

  for (const GeometricForm form : {GeometricForm::published, GeometricForm::refined}) {
    GeometricPartition partition(form);
    ok(partition.find_steps(scene.luma(), block, neighbours, 8, 32));
    ok(partition.analyse(scene.luma(), block, neighbours, 8, 32));
    EXPECT(partition.lines() >= 1 && partition.lines() <= GeometricPartition::max_steps);
    ok(partition.predict(one));
    print("geometric", out);
  }
  GeometricPartition partition;
  ok(partition.analyse(scene.luma(), block, neighbours, 8, 32));
  const LineRefinement best = value(partition.search(scene.luma().crop(block), 10));
  EXPECT(best.step == 0 && std::abs(best.turn) <= 64 && std::abs(best.shift) <= 1);
  ok(partition.predict(one, LineRefinement{0, 3, -1}));
  print("geometric refinement", out);
}

template <class T>
void pictures() {
  const Scene<T> in(40, 24), later(40, 24, 1, 2), out(40, 24);
  const LoopFilter filter = value(LoopFilter::create(model("loop_filter_fast")));
  const FrameInterpolator interpolator = value(FrameInterpolator::create(model("interpolate")));
  const AtlasFilter atlas =
      value(AtlasFilter::create(model("atlas_filter"), model("loop_filter_fast")));
  EXPECT(filter.bit_exact() && AtlasFilter::create(model("atlas_filter")).ok());
  Memory scratch(filter.scratch_size() + interpolator.scratch_size({}) + atlas.scratch_size({}));

  ok(filter.apply(in.view, out.view, 37, scratch));
  ok(filter.apply(in.view, out.view, Rect{8, 8, 16, 8}, 45, scratch, Context{}));
  const double costs[max_filter_strength + 1] = {0, 1, 1, 1};
  EXPECT(value(choose_filter_strength(out.luma(), in.luma(), out.luma())) == max_filter_strength);
  EXPECT(value(choose_filter_strength(in.luma(), in.luma(), out.luma(), costs)) == 0);
  ok(apply_filter_strength(in.luma(), out.luma(), 1));
  print("filter", out.samples);
  ok(interpolator.apply(in.view, later.view, out.view, scratch, {}));
  print("interpolate", out.samples);

  std::vector<Byte> flags(std::size_t{40} * 24);
  for (std::size_t i = 0; i < flags.size(); ++i) flags[i] = i % 40 < 26 ? 255 : 0;
  const Mask mask{flags.data(), 40, 40, 24};
  EXPECT(find_basic_view(mask).width == 0);
  ok(atlas.apply(in.view, mask, out.view, {0, 0, 16, 24}, 40, scratch, {}));
  print("atlas filter", out.samples);

  for (const Padder& padder :
       {Padder::plain(), Padder::search(Standard::avc), Padder::search(Standard::hevc),
        Padder::search(Standard::vvc), value(Padder::create(model("pad_policy")))}) {
    Memory room(padder.scratch_size(40, 24, {}));
    ok(padder.pad(in.view, mask, out.view, 32, room, {}));
    ok(padder.pad_next(later.view, mask, out.view, out.view, 32, room, {}));
    EXPECT(out.luma().at(3, 3) == later.luma().at(3, 3) &&
           out.luma().at(39, 3) != later.luma().at(39, 3));
  }
}

void lists() {
  const PictureGroup group{8, 8, 0};
  EXPECT(group.start == 8 && group.length == 8 && group.earlier_key == 0);
  using Layers = VirtualReferences::Layers;
  std::vector<int> all;
  for (const Layers layers : {Layers::none, Layers::highest, Layers::every}) {
    VirtualReferences options;
    options.layers = layers;
    options.both_lists = layers != Layers::every;
    for (int position = 0; position < 8; ++position) {
      const ReferenceLists found = value(reference_lists(group, position, options));
      const Reference& second = found.entries[1][1];
      all.insert(all.end(), {found.order, found.layer, found.entries[0][1].towards, second.order,
                             second.is_virtual() ? 1 : 0});
    }
  }
  print("reference lists", all);
  EXPECT(reference_lists({}, 0).ok());
}

void image_codec() {
  const Scene<Byte> in(24, 16, 0), out(24, 16, 0, 9);
  const Scene<std::int16_t> residual(24, 16, 0);
  for (const char* name : {"image_densenet_residual", "image_codec"}) {
    const Model weights = model(name);
    const ImageCodec codec = value(ImageCodec::create(weights));
    Memory scratch(codec.scratch_size(24, 16, {}));
    std::vector<Byte> stream(codec.max_stream_size(24, 16));
    stream.resize(value(
        codec.jpeg2000_ratio() > 0
            ? codec.compress(in.view, residual.view, stream.data(), stream.size(), 6, scratch, {})
            : codec.compress(in.view, stream.data(), stream.size(), 6, scratch, {})));
    const ImageInfo info = value(read_image_info(stream.data(), stream.size()));
    EXPECT(info.width == 24 && info.height == 16 && info.planes == 3 && info.quality == 6 &&
           info.model_hash == weights.hash());
    ok(codec.decompress(stream.data(), stream.size(), out.view, scratch, {}));
  }
  EXPECT(psnr(value(distortion(in.luma(), out.luma())).mse(), 8) > 30);
}

void immersive_and_metrics() {
  const Scene<Deep> erp(64, 32), back(64, 32), ssp(16, ssp_height(16));
  ok(project(erp.view, Projection::erp, ssp.view, Projection::ssp));
  ok(ssp_fade(ssp.view));
  ok(project(ssp.view, Projection::ssp, back.view, Projection::erp, {}));
  std::vector<Byte> flags(std::size_t{16} * 128);
  ok(ssp_mask({flags.data(), 16, 16, 128}));
  print("ssp mask", flags);

  Distortion total = value(distortion(erp.luma(), back.luma(), Mask{}));
  total += total;
  EXPECT(total.weight == 2 * 64 * 32 && total.squared_error > 0 && total.max_difference > 0);
  EXPECT(psnr(value(ws_distortion(erp.view, back.view, 0, Projection::erp)).mse(), 8) > 25);
  EXPECT(psnr(value(s_distortion(erp.view, back.view, 1, Projection::erp, {})).mse(), 8) > 25);
  EXPECT(value(iv_psnr(erp.view, back.view, {})) > 25);
  Memory scratch(ms_ssim_scratch_size(64, 32));
  EXPECT(value(ms_ssim(erp.luma(), back.luma(), 8, scratch)) > 0.9);
  std::vector<RatePoint> anchor{{1, 30}, {2, 33}, {4, 36}, {8, 39}}, halved = anchor;
  for (RatePoint& point : halved) point = {point.rate / 2, point.quality};
  EXPECT(std::abs(value(bd_rate(anchor, halved)) + 50) < 1e-6 &&
         std::abs(value(bd_quality(anchor, halved)) - 3) < 1e-6);

  const Scene<Deep> right(64, 32, 1, 8), rendered(64, 32, 1, 30);
  const std::vector<Deep> disparity(std::size_t{64} * 32, 8);
  const Plane<const Deep> shifts{disparity.data(), 64, 64, 32};
  const View second{right.view, shifts, 1000};
  EXPECT(second.position == 1000 && second.texture.width() == second.disparity.width);
  AtlasOptions options;
  options.disparity_scale = 1;
  options.luma_tolerance = 5;
  const Atlas atlas = value(build_atlas({{erp.view, shifts, 0}, second}, options));
  const AtlasLayout layout = value(read_patch_list(write_patch_list(atlas.layout)));
  EXPECT(layout.view_width == 64 && layout.view_height == 32 && layout.levels_per_sample > 0 &&
         layout.positions.size() == 2);
  EXPECT(AtlasLayout::grid == 16 && AtlasLayout::geometry_depth == 10 &&
         AtlasLayout::occupied == 64 && AtlasLayout::infinity == 128 &&
         AtlasLayout::max_views >= 64);
  const Patch& basic = layout.patches[0];
  EXPECT(basic.view == 0 && basic.x == 0 && basic.y == 0 && !basic.rotated &&
         basic.packed().width == basic.source.width && atlas.occupancy[0] == 255);
  const int w = layout.width, h = layout.height;
  const Picture<const Deep> texture{{{atlas.texture[0].data(), w, w, h},
                                     {atlas.texture[1].data(), w / 2, w / 2, h / 2},
                                     {atlas.texture[2].data(), w / 2, w / 2, h / 2}},
                                    8};
  ok(render_view(layout, texture, {atlas.geometry.data(), w, w, h}, rendered.view, 1000));
  EXPECT(psnr(value(distortion(right.luma(), rendered.luma())).mse(), 8) > 35);
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  folder = argc > 1 ? argv[1] : "weights";
  core();
  entropy();
  models();
  kernels();
  intra<Byte>();
  intra<Deep>();
  pictures<Byte>();
  pictures<Deep>();
  lists();
  image_codec();
  immersive_and_metrics();
}
