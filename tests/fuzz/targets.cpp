#include "fuzz/targets.hpp"

#include "codec/codec.hpp"
#include "command/io/failure.hpp"
#include "command/io/reader.hpp"
#include "fuzz/depth_codec.hpp"
#include "fuzz/embed_loop.hpp"
#include "pelnet/pelnet.hpp"

namespace fuzz {
namespace {

using namespace pelnet;

/// Larger jobs are within the limits, but would starve the fuzzer.
constexpr std::size_t most_scratch = 16 << 20;
constexpr int most_samples = 48 * 48;

Status too_slow() { return Status(Error::unsupported, "too large to fuzz"); }

/// A stream can only be decoded with the models that it names.
const Model& shipped(const std::string& name) {
  static std::map<std::string, Model> models;
  if (models.count(name) == 0)
    models.emplace(name,
                   io::check(load_model(PELNET_SOURCE_DIR "/weights/" + name + ".safetensors")));
  return models.at(name);
}

io::Frame noise(io::Layout layout) {
  io::Frame frame({20, 12, layout});
  for (io::Samples& plane : frame.planes) {
    for (std::size_t i = 0; i < plane.data.size(); ++i) plane.data[i] = i * i * 37 % 256;
  }
  return frame;
}

/// Calls `use(tool, scratch)`.
template <class Tool, class Use, class... Size>
Status with_tool(const Model& model, const Use& use, Size... size) {
  PELNET_TRY_VALUE(tool, Tool::create(model));
  if (tool.scratch_size(size...) > most_scratch) return too_slow();
  std::vector<std::byte> scratch(tool.scratch_size(size...));
  return use(tool, Scratch(scratch));
}

Status run_network(const Network& network, Scratch /*least*/) {
  constexpr std::size_t most_elements = 1 << 16;
  std::vector<TensorShape> shapes;
  for (const NetworkPort& port : network.inputs()) {
    TensorShape& shape = shapes.emplace_back(port.shape);
    for (int a = 0; a < shape.rank; ++a)
      shape.sides[a] = shape.sides[a] != 0 ? shape.sides[a] : a == 0 ? 1 : 4 * (1 + a % 2);
  }
  PELNET_TRY_VALUE(sizes, network.measure(shapes));
  if (sizes.scratch_size > most_scratch || sizes.outputs.size() > 8) return too_slow();
  const std::vector<float> in(most_elements, 0.7F);
  std::vector<float> out(most_elements * sizes.outputs.size());
  std::vector<TensorView<const float>> inputs;
  std::vector<TensorView<float>> outputs;
  for (const TensorShape& shape : shapes) {
    if (shape.count() > most_elements) return too_slow();
    inputs.emplace_back(in.data(), shape);
  }
  for (const TensorShape& shape : sizes.outputs) {
    if (!detail::sane(shape, most_elements)) return too_slow();
    outputs.emplace_back(&out[most_elements * outputs.size()], shape);
  }
  std::vector<std::byte> scratch(sizes.scratch_size);
  std::size_t saturations = 0;
  return network.run<float>(inputs, outputs, scratch, {}, &saturations);
}

/// Two frames, so that the second has a past.
Status run_video_filter(const Model& model, const Picture<const std::uint16_t>& in,
                        const Picture<std::uint16_t>& out) {
  PELNET_TRY_VALUE(filter, VideoFilter::create(model));
  PELNET_TRY_VALUE(size, filter.state_size(VideoFormat::of(in), {}));
  std::vector<std::byte> state(size);
  PELNET_TRY_VALUE(stream, filter.start(VideoFormat::of(in), {}, state));
  if (stream.scratch_size() > most_scratch) return too_slow();
  std::vector<std::byte> scratch(stream.scratch_size());
  PELNET_TRY(stream.push(in, 40, out, scratch).status());
  return stream.push<std::uint16_t>(out, {}, out, scratch).status();
}

Status run_imported_filter(const Model& model, const Picture<const std::uint16_t>& in,
                           const Picture<std::uint16_t>& out) {
  PELNET_TRY_VALUE(filter, create_imported_filter(model));
  if (filter.scratch_size() > most_scratch) return too_slow();
  std::vector<std::byte> scratch(filter.scratch_size());
  std::vector<FilterInput> further;
  for (const FilterPort& port : filter.further_inputs()) {
    further.push_back(port.is_picture ? FilterInput(port.name, in)
                                      : FilterInput(port.name, in.planes[0], 1));
  }
  return filter.apply(in, further, out, 32, scratch);
}

/// A model that loads must also run.
Status run_model(const std::string& bytes) {
  PELNET_TRY_VALUE(model, parse_model(bytes.data(), bytes.size()));
  const std::string& kind = model.tool();
  const io::Frame frame = noise(kind == "image_codec" ? io::Layout::rgb : io::Layout::yuv420);
  io::Frame result = frame;
  const auto in = frame.picture();
  const auto out = result.picture();
  std::uint8_t room[1 << 14] = {1, 1, 1};
  const Mask mask{room, 20, 20, 12};
  if (kind == "depth_intra") {
    return with_tool<DepthPredictor>(model, [&](const DepthPredictor& tool, Scratch scratch) {
      for (std::size_t i = 0; i < sizeof room; ++i) room[i] = static_cast<std::uint8_t>(i * i / 5);
      const Plane<std::uint8_t> picture{room, 128, 128, 128};
      const Rect block{9, 9, tool.block_size(), tool.block_size()};
      return tool.predict(picture, block, {true, true, 7, 3}, 8, picture.crop(block),
                          tool.candidates() - 1, scratch);
    });
  }
  if (kind == "image_codec") {
    const auto round_trip = [&](const ImageCodec& tool, Scratch scratch) -> Status {
      PELNET_TRY_VALUE(size, tool.compress(in, room, sizeof room, 5, scratch));
      return tool.decompress(room, size, out, scratch);
    };
    return with_tool<ImageCodec>(model, round_trip, 20, 12);
  }
  if (kind == "loop_filter")
    return with_tool<LoopFilter>(model,
                                 [&](auto& tool, Scratch s) { return tool.apply(in, out, 32, s); });
  if (kind == "imported_filter") return run_imported_filter(model, in, out);
  if (kind == "interpolate")
    return with_tool<FrameInterpolator>(
        model, [&](auto& tool, Scratch s) { return tool.apply(in, in, out, s); });
  if (kind == "atlas_filter")
    return with_tool<AtlasFilter>(
        model, [&](auto& tool, Scratch s) { return tool.apply(in, mask, out, {}, 32, s); });
  if (kind == "depth_codec") return code_depth_map(model, bytes.substr(bytes.size() / 2));
  if (kind == "video_filter") return run_video_filter(model, in, out);
  if (kind == "pad_policy") return Padder::create(model).status();
  if (const auto perceptron = Perceptron::create(model, model.data().layers.back().name)) {
    std::vector<std::int16_t> values(detail::max_channels, INT16_MAX);
    std::vector<std::byte> scratch(perceptron->scratch_size());
    PELNET_TRY(perceptron->run(values.data(), values.data(), scratch));
  }
  return with_tool<Network>(model, run_network);
}

Status read_frames(const std::string& bytes) {
  io::Reader reader(io::Input("input", bytes));
  for (io::Frame frame; reader.read(frame);) continue;
  return {};
}

Status decode(const codec::Bytes& stream) {
  PELNET_TRY_VALUE(info, codec::inspect(stream));
  if (1LL * info.header.width * info.header.height * info.pictures > 9 * most_samples)
    return too_slow();
  codec::Models models;
  models.contexts = &shipped("depth_contexts");
  for (const std::string generation : {"", "_v2"}) {
    std::vector<const Model*> predictors;
    std::uint64_t sum = 0;
    for (const int side : {4, 8, 16, 32}) {
      predictors.push_back(&shipped("depth_extended_" + std::to_string(side) + generation));
      sum += predictors.back()->hash();
    }
    if (sum == info.hashes.attention) models.attention = predictors;
    for (const char* filter : {"loop_filter", "loop_filter_fast", "loop_filter_depth"})
      models.filters.push_back(&shipped(filter + generation));
  }
  for (const char* name : {"interpolate", "interpolate_v2", "interpolate_v3"}) {
    const Model& interpolator = shipped(name);
    if (interpolator.hash() == info.hashes.interpolator) models.interpolator = &interpolator;
  }
  return codec::decode(stream, models, [](const codec::PictureView&) {});
}

Status decompress(const codec::Bytes& stream) {
  PELNET_TRY_VALUE(info, read_image_info(stream.data(), stream.size()));
  if (info.width * info.height > most_samples) return too_slow();
  static const Model& first = shipped("image_codec");
  static const ImageCodec tools[] = {io::check(ImageCodec::create(first)),
                                     io::check(ImageCodec::create(shipped("image_shallow_gdn"))),
                                     io::check(ImageCodec::create(shipped("image_codec_v2")))};
  const bool striped = detail::image::version_of(stream.data()) >= 2;
  const ImageCodec& tool = tools[striped ? 2 : info.model_hash == first.hash() ? 0 : 1];
  io::Frame out({info.width, info.height, info.planes == 1 ? io::Layout::grey : io::Layout::rgb});
  std::vector<std::byte> scratch(tool.scratch_size(info.width, info.height));
  return tool.decompress(stream.data(), stream.size(), out.picture(), scratch);
}

/// A list that is accepted must survive being written, and be safe to render from.
Status read_patches(const std::string& text) {
  PELNET_TRY_VALUE(layout, read_patch_list(text));
  const std::string written = write_patch_list(layout);
  const auto again = read_patch_list(written);
  if (!again || write_patch_list(*again) != written) std::abort();
  if (1LL * layout.width * layout.height > 4 * most_samples) return too_slow();
  io::Frame texture({layout.width, layout.height, io::Layout::yuv420});
  io::Frame view({layout.view_width, layout.view_height, io::Layout::yuv420});
  std::vector<std::uint16_t>& geometry = texture.planes[0].data;
  for (std::size_t i = 0; i < geometry.size(); ++i) geometry[i] = i * i / 9 % 1024;
  return render_view(layout, texture.picture(), texture.planes[0].view(), view.picture(), 500);
}

}  // namespace

std::string run(const std::string& target, const std::string& bytes) {
  const codec::Bytes stream(bytes.begin(), bytes.end());
  const auto starts = [&](std::size_t at, const char* text) {
    return bytes.size() > at && bytes.compare(at, std::strlen(text), text) == 0;
  };
  try {
    if (target == "json" || (target == "safetensors" && starts(8, "{")))
      return run_model(bytes).message();
    if ((target == "y4m" && starts(0, "YUV4")) || (target == "pnm" && starts(0, "P")) ||
        (target == "png" && starts(1, "PNG")) || (target == "jpeg" && starts(0, "\xff\xd8")))
      return read_frames(bytes).message();
    if (target == "pel") return decode(stream).message();
    if (target == "pli") return decompress(stream).message();
    if (target == "pld") return decode_depth_frame(shipped("depth_codec"), stream).message();
    if (target == "depth_map") return code_depth_map(shipped("depth_codec"), bytes).message();
    if (target == "npy" && (starts(1, "NUMPY") || starts(0, "Pf")))
      return read_depth_maps(bytes).message();
    if (target == "pls") return decode_loop_stream(bytes, shipped("loop_filter_fast"));
    if (target == "loop_y4m") return encode_loop_clip(bytes, shipped("loop_filter_fast"));
    if (target == "patches") return read_patches(bytes).message();
  } catch (const io::Failure& failure) {
    return failure.what();
  }
  return "not for this target";
}

}  // namespace fuzz
