// A learned image codec, from pixels to bytes and back (docs/image_codec.md).
#pragma once

#include "pelnet/core/pipeline.hpp"
#include "pelnet/tools/image_codec/latents.hpp"
#include "pelnet/tools/image_codec/samples.hpp"

namespace pelnet {
namespace detail::image {

/// The analysis and the synthesis, each as a model of its own. The last layer is in neither.
inline Result<std::pair<ModelData, ModelData>> split_transforms(const ModelData& model) {
  PELNET_TRY(model.require_tool("image_codec"));
  const auto& layers = model.layers;
  const auto second = std::find_if(layers.begin() + (layers.empty() ? 0 : 1), layers.end(),
                                   [](const Layer& layer) { return layer.text("op") == "input"; });
  if (second == layers.end() || layers.back().text("op") != "entropy") {
    return Status(Error::bad_model,
                  "an image codec needs two networks, each with its input, and an entropy layer");
  }
  std::pair<ModelData, ModelData> parts{model, model};
  parts.first.layers.assign(layers.begin(), second);
  parts.second.layers.assign(second, layers.end() - 1);
  return parts;
}

}  // namespace detail::image

/// Pictures are 8-bit: three planes of R, G and B, or one of grey. Immutable: any number of threads
/// may share one.
class ImageCodec {
 public:
  static Result<ImageCodec> create(const Model& model) {
    return detail::allocating([&]() -> Result<ImageCodec> {
      using namespace detail;
      PELNET_TRY_VALUE(parts, image::split_transforms(model.data()));
      PELNET_TRY_VALUE(analysis, Engine::create(parts.first));
      PELNET_TRY_VALUE(synthesis, Engine::create(parts.second));
      auto entropy = std::make_shared<image::EntropyModel>();
      PELNET_TRY(entropy->read(model.data(), model.data().layers.back()));
      ImageCodec codec(std::move(analysis), std::move(synthesis), std::move(entropy), model.hash());
      PELNET_TRY(model.data().attribute("block", 1, 2, codec.block_));
      PELNET_TRY(model.data().attribute("jpeg2000_ratio", 0, 1000, codec.jpeg2000_ratio_));
      PELNET_TRY(codec.check_ends());
      return codec;
    });
  }

  /// Passes on the error of a model that did not load.
  static Result<ImageCodec> create(const Result<Model>& model) {
    return model ? create(*model) : model.status();
  }

  /// Above 0, the encoder also needs the picture less its JPEG 2000 decode at this ratio.
  int jpeg2000_ratio() const { return jpeg2000_ratio_; }

  /// About 2.5 bytes a pixel, beside a fixed part for each thread.
  std::size_t scratch_size(int width, int height, const Context& context = {}) const {
    if (!detail::image::check_size(width, height)) return 0;
    detail::Arena arena;
    static_cast<void>(lay_out(width, height, context, arena));
    return arena.size();
  }

  /// Room for any picture of this size. A byte a pixel is enough for photographs.
  std::size_t max_stream_size(int width, int height) const {
    if (!detail::image::check_size(width, height)) return 0;
    const Size grid = latent_size(width, height);
    const auto most = std::uint64_t{7} * static_cast<unsigned>(entropy_->channels) *
                      static_cast<unsigned>(grid.width * grid.height);
    return static_cast<std::size_t>(
        std::min<std::uint64_t>(most + 1 + detail::image::least_bytes(width, height), SIZE_MAX));
  }

  /// Returns the stream's size. `quality` is 1 to 6.
  template <class T>
  Result<std::size_t> compress(const Picture<T>& in, std::uint8_t* stream, std::size_t capacity,
                               int quality, Scratch scratch, const Context& context = {}) const {
    return compress(in, {}, stream, capacity, quality, scratch, context);
  }

  /// With the residual that jpeg2000_ratio() asks for, in the picture's shape.
  template <class T>
  Result<std::size_t> compress(const Picture<T>& in, const Picture<const std::int16_t>& residual,
                               std::uint8_t* stream, std::size_t capacity, int quality,
                               Scratch scratch, const Context& context = {}) const {
    using namespace detail;
    using namespace image;
    PELNET_TRY(check_call(in, "the input", scratch, context));
    if (quality < 1 || quality > qualities)
      return Status(Error::invalid_argument, "quality ", quality, " is outside 1..", qualities);
    if (jpeg2000_ratio_ > 0) PELNET_TRY(check_alike(residual, "the JPEG 2000 residual", in));
    const std::size_t least = least_bytes(in.width(), in.height());
    if (stream == nullptr || capacity < least)
      return Status(Error::invalid_argument, "the stream needs at least ", least, " bytes");
    Arena arena(scratch);
    Work work = lay_out(in.width(), in.height(), context, arena);
    RangeEncoder coder(stream + header_bytes, capacity - header_bytes - checksum_bytes);
    PELNET_TRY(encode<std::remove_const_t<T>>(in, residual, quality, work, coder, context));
    const Result<std::size_t> payload = coder.finish();
    if (!payload) return Status(Error::invalid_argument, capacity, " bytes cannot hold the stream");
    const std::size_t size = std::max(header_bytes + *payload + checksum_bytes, least);
    std::fill(stream + header_bytes + *payload, stream + size, std::uint8_t{0});
    write_header({in.width(), in.height(), in.plane_count(), quality, hash_}, stream);
    seal(stream, size);
    return size;
  }

  /// `out` has the shape that read_image_info() gives. A bad stream leaves it untouched.
  template <class T>
  Status decompress(const std::uint8_t* stream, std::size_t size, const Picture<T>& out,
                    Scratch scratch, const Context& context = {}) const {
    using namespace detail;
    using namespace image;
    PELNET_TRY_VALUE(info, read_image_info(stream, size));
    if (info.model_hash != hash_)
      return Status(Error::bad_model, "the stream was made with another model");
    PELNET_TRY(check_call(out, "the output", scratch, context));
    if (out.width() != info.width || out.height() != info.height ||
        out.plane_count() != info.planes) {
      return Status(Error::invalid_argument, "the output must have ", info.planes, " planes of ",
                    info.width, "x", info.height);
    }
    Arena arena(scratch);
    Work work = lay_out(info.width, info.height, context, arena);
    SymbolReader symbols({stream + header_bytes, size - header_bytes - checksum_bytes});
    PELNET_TRY_VALUE(kernels, find_kernels<SparseKernels>(context));
    PELNET_TRY(work.latents.code(symbols, info.quality, *kernels, 0, work.latents.height()));
    return synthesise(work, info.quality, out, context);
  }

 private:
  struct Work {
    detail::image::Latents latents;
    Scratch engine;
  };

  ImageCodec(detail::Engine analysis, detail::Engine synthesis,
             std::shared_ptr<const detail::image::EntropyModel> entropy, std::uint64_t hash)
      : analysis_(std::move(analysis)),
        synthesis_(std::move(synthesis)),
        entropy_(std::move(entropy)),
        hash_(hash) {}

  Status check_ends() const {
    const int colours = 3 * block_ * block_, inputs = colours * (jpeg2000_ratio_ > 0 ? 2 : 1);
    const auto fits = [](const detail::Engine& engine, int in, int out) {
      return engine.plan().input_channels == in && engine.plan().output_channels == out &&
             engine.input_format().type == detail::Sample::i16 &&
             engine.output_format().type == detail::Sample::i16;
    };
    const int* const period = synthesis_.plan().period;
    if (fits(analysis_, inputs, entropy_->channels) &&
        fits(synthesis_, entropy_->channels, colours) &&
        entropy_->channels <= colours * period[0] * period[1]) {
      return {};
    }
    return Status(Error::bad_model, "an image codec's networks must lead from ", inputs, " to ",
                  entropy_->channels, " to ", colours, " channels, in i16, with no more latents ",
                  "than samples");
  }

  template <class T>
  Status check_call(const Picture<T>& picture, const char* name, Scratch scratch,
                    const Context& context) const {
    PELNET_TRY(detail::check_picture(picture, name));
    PELNET_TRY(detail::image::check_size(picture.width(), picture.height()));
    if (picture.bit_depth != 8) {
      return Status(Error::unsupported, "the image codec takes 8-bit samples, not ",
                    picture.bit_depth, "-bit");
    }
    const Plane<T>& last = picture.planes[picture.plane_count() - 1];
    if (last.width != picture.width() || last.height != picture.height())
      return Status(Error::invalid_argument, name, " must be RGB or grey, without subsampling");
    return detail::check_scratch(scratch, scratch_size(picture.width(), picture.height(), context));
  }

  Size latent_size(int width, int height) const {
    const int* const period = synthesis_.plan().period;
    return {detail::ceil_div(width, block_ * period[1]),
            detail::ceil_div(height, block_ * period[0])};
  }

  Work lay_out(int width, int height, const Context& context, detail::Arena& arena) const {
    const Size grid = latent_size(width, height);
    const std::size_t bytes =
        std::max(analysis_.scratch_size(context), synthesis_.scratch_size(context));
    return {{*entropy_, grid.width, grid.height, arena}, {arena.take<std::byte>(bytes), bytes}};
  }

  Result<detail::image::Samples> samples(int quality, const Context& context) const {
    PELNET_TRY_VALUE(kernels, detail::find_kernels<detail::RowKernels>(context));
    return detail::image::Samples(block_, entropy_->levels[static_cast<std::size_t>(quality - 1)],
                                  *kernels);
  }

  /// Calls `copy(latents, word)` for each pair of channels in a row.
  template <class Copy>
  void each_pair(const detail::image::Latents& latents, const detail::WordRow& row,
                 const Copy& copy) const {
    for (int i = 0; i < row.count; ++i) {
      std::int16_t* const values = latents.at(row.x + i, row.y);
      for (int c = 0; c < entropy_->channels; c += 2) copy(values + c, row.plane(c / 2) + i);
    }
  }

  /// Entropy coding is serial, so with threads it follows the analysis band by band.
  template <class T>
  Status encode(const Picture<const T>& in, const Picture<const std::int16_t>& residual,
                int quality, Work& work, RangeEncoder& coder, const Context& context) const {
    using namespace detail;
    constexpr int least_band_rows = 12;  // fewer lose more to their halo than they gain
    PELNET_TRY_VALUE(rows, samples(quality, context));
    PELNET_TRY_VALUE(kernels, find_kernels<SparseKernels>(context));
    const int height = work.latents.height(), workers = worker_count(context);
    const int bands = workers == 1 ? 1 : std::clamp(height / least_band_rows, 1, max_pipeline_jobs);
    const auto top = [&](int band) { return height * band / bands; };
    const Context serial{1, context.isa};
    image::SymbolWriter symbols(*entropy_, coder);
    FirstFailure failure;
    pipeline(
        context, bands,
        [&](int band, int worker) {
          const Rect region{0, top(band), work.latents.width(), top(band + 1) - top(band)};
          failure.note(analyse(in, residual, rows, work.latents, region,
                               slice(work.engine, analysis_.scratch_size(serial), worker), serial));
        },
        [&](int band) {
          if (!failure)
            failure.note(work.latents.code(symbols, quality, *kernels, top(band), top(band + 1)));
        });
    return failure.status();
  }

  template <class T>
  Status analyse(const Picture<const T>& in, const Picture<const std::int16_t>& residual,
                 const detail::image::Samples& rows, const detail::image::Latents& latents,
                 const Rect& region, Scratch scratch, const Context& context) const {
    using detail::Word, detail::WordRow;
    const int* const period = synthesis_.plan().period;
    const auto load = [&](const WordRow& row, int /*worker*/) {
      rows.load(in, jpeg2000_ratio_ > 0 ? &residual : nullptr, row);
    };
    const auto store = [&](const WordRow& row, int /*worker*/) {
      each_pair(latents, row, [](std::int16_t* to, const Word* from) { std::memcpy(to, from, 4); });
    };
    return analysis_.run({latents.width() * period[1], latents.height() * period[0]}, region, load,
                         store, scratch, context);
  }

  template <class T>
  Status synthesise(const Work& work, int quality, const Picture<T>& out,
                    const Context& context) const {
    using detail::ceil_div, detail::Word, detail::WordRow;
    PELNET_TRY_VALUE(rows, samples(quality, context));
    const auto load = [&](const WordRow& row, int /*worker*/) {
      each_pair(work.latents, row,
                [](const std::int16_t* from, Word* to) { std::memcpy(to, from, 4); });
    };
    const auto store = [&](const WordRow& row, int /*worker*/) { rows.store(row, out); };
    return synthesis_.run({work.latents.width(), work.latents.height()},
                          {0, 0, ceil_div(out.width(), block_), ceil_div(out.height(), block_)},
                          load, store, work.engine, context);
  }

  detail::Engine analysis_, synthesis_;
  std::shared_ptr<const detail::image::EntropyModel> entropy_;
  std::uint64_t hash_;
  int block_ = 1;
  int jpeg2000_ratio_ = 0;
};

}  // namespace pelnet
