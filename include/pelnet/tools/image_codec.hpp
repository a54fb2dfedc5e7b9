// A learned image codec, from pixels to bytes and back (docs/reference/image_codec.md).
//
//     samples -> analysis -> latents -> quantiser -> symbols -> range coder -> payload
//     samples <- synthesis <- latents <------------- symbols <- range coder <- payload
//
// In image_codec/, transforms.hpp has the two networks, and entropy_model.hpp and contexts.hpp the
// symbols' probabilities. single_run.hpp codes the payload of stream version 1, and stripes.hpp
// that of versions 2 and 3. stream.hpp has the container around both.
#pragma once

#include <algorithm>
#include <memory>
#include <type_traits>
#include <utility>

#include "pelnet/tools/image_codec/single_run.hpp"
#include "pelnet/tools/image_codec/stripes.hpp"

namespace pelnet {

/// Pictures are 8-bit: three planes of R, G and B, or one of grey. An ImageCodec is immutable, so
/// any number of threads may share one.
class ImageCodec {
 public:
  static Result<ImageCodec> create(const Model& model) {
    return detail::allocating([&]() -> Result<ImageCodec> {
      using namespace detail;
      PELNET_TRY_VALUE(transforms, image::Transforms::create(model.data()));
      auto entropy = std::make_shared<image::EntropyModel>();
      PELNET_TRY(entropy->read(model.data(), model.data().layers.back()));
      PELNET_TRY(transforms.check_channels(entropy->channels));
      return ImageCodec(std::move(transforms), std::move(entropy), model.hash());
    });
  }

  /// Passes on the error of a model that did not load.
  static Result<ImageCodec> create(const Result<Model>& model) {
    return model ? create(*model) : model.status();
  }

  /// If this is above 0, the encoder also needs the picture less its JPEG 2000 decode at this
  /// ratio.
  int jpeg2000_ratio() const { return transforms_.jpeg2000_ratio(); }

  /// Returns the highest quality. That is 6 for the first generation, and 9 for the second.
  int qualities() const { return entropy_->qualities; }

  static constexpr int max_effort = 8;

  /// Returns the same codec with an encoder that refines its latents in `effort` further passes.
  /// Each takes about as long as the first. The streams need no other decoder.
  Result<ImageCodec> with_effort(int effort) const {
    if (effort < 0 || effort > max_effort)
      return Status(Error::invalid_argument, "effort ", effort, " is outside 0..", max_effort);
    if (effort > 0 && version() == 1)
      return Status(Error::unsupported, "a first-generation model has no effort above 0");
    ImageCodec copy = *this;
    copy.effort_ = effort;
    return copy;
  }

  /// Returns the bytes of scratch for a picture, or 0 if its size is outside the limits. That is
  /// about 3 bytes a pixel, or 15 with an effort, plus a part for each thread that depends on the
  /// width alone.
  std::size_t scratch_size(int width, int height, const Context& context = {}) const {
    if (!detail::image::check_size(width, height)) return 0;
    detail::Arena arena;
    // An arena without memory only counts what the coder takes from it.
    with_coder<void>({width, height}, context, arena, [](auto&& /*coder*/) {});
    return arena.size();
  }

  /// Returns a capacity that holds the stream of any picture of this size, or 0 if the size is
  /// outside the limits. For photographs, a byte a pixel is enough.
  std::size_t max_stream_size(int width, int height) const {
    if (!detail::image::check_size(width, height)) return 0;
    detail::Arena arena;
    const auto most = with_coder<std::uint64_t>({width, height}, {}, arena,
                                                [](auto&& coder) { return coder.most_bytes(); });
    return static_cast<std::size_t>(
        std::min<std::uint64_t>(most + detail::image::least_bytes(width, height), SIZE_MAX));
  }

  /// Compresses a picture and returns the stream's size. `quality` is 1 to qualities().
  template <class T>
  Result<std::size_t> compress(const Picture<T>& in, std::uint8_t* stream, std::size_t capacity,
                               int quality, Scratch scratch, const Context& context = {}) const {
    return compress(in, {}, stream, capacity, quality, scratch, context);
  }

  /// Also takes the residual that jpeg2000_ratio() asks for, which has the picture's shape.
  template <class T>
  Result<std::size_t> compress(const Picture<T>& in, const Picture<const std::int16_t>& residual,
                               std::uint8_t* stream, std::size_t capacity, int quality,
                               Scratch scratch, const Context& context = {}) const {
    using namespace detail::image;
    PELNET_TRY(check_compression(in, residual, stream, capacity, scratch, context));
    if (quality < 1 || quality > qualities())
      return Status(Error::invalid_argument, "quality ", quality, " is outside 1..", qualities());
    const Source<std::remove_const_t<T>> source{in, residual};
    Payload payload = payload_in(stream, capacity);
    PELNET_TRY(encode(source, quality, payload, scratch, context));
    if (!payload.fits())
      return Status(Error::invalid_argument, capacity, " bytes cannot hold the stream");
    return complete_stream(info_of(in, quality), version(), payload.size, stream);
  }

  /// Compresses a picture as well as `capacity` bytes allow, and returns the stream's size. It
  /// codes the picture several times. The quality may lie between the whole ones or below the
  /// lowest, except with a first-generation model. `residual` is empty unless jpeg2000_ratio() asks
  /// for it.
  template <class T>
  Result<std::size_t> compress_to_size(const Picture<T>& in,
                                       const Picture<const std::int16_t>& residual,
                                       std::uint8_t* stream, std::size_t capacity, Scratch scratch,
                                       const Context& context = {}) const {
    using namespace detail::image;
    PELNET_TRY(check_compression(in, residual, stream, capacity, scratch, context));
    const Source<std::remove_const_t<T>> source{in, residual};
    for (int quality = qualities(); quality >= 1; --quality) {
      Payload payload = payload_in(stream, capacity);
      PELNET_TRY(encode(source, quality, payload, scratch, context));
      if (payload.fits())
        return complete_stream(info_of(in, quality), version(), payload.size, stream);
      if (version() == 1) continue;
      const ScaleSearch search(payload.capacity, entropy_->scale(quality), payload.size);
      return compress_with_own_scale(source, search, stream, capacity, scratch, context);
    }
    return Status(Error::invalid_argument, capacity,
                  " bytes cannot hold the picture, even at quality 1");
  }

  /// Decodes a stream. `out` must have the shape that read_image_info() gives. A bad stream leaves
  /// it untouched.
  template <class T>
  Status decompress(const std::uint8_t* stream, std::size_t size, const Picture<T>& out,
                    Scratch scratch, const Context& context = {}) const {
    using namespace detail;
    using namespace image;
    PELNET_TRY_VALUE(info, read_image_info(stream, size));
    if (info.model_hash != hash_)
      return Status(Error::bad_model, "the stream was made with another model");
    const bool has_own_scale = version_of(stream) == own_scale_version;
    if ((has_own_scale ? 2 : version_of(stream)) != version() || info.quality > qualities())
      return Status(Error::bad_data, "the stream's version or quality is not one of its model");
    PELNET_TRY(check_call(out, "the output", scratch, context));
    if (out.width() != info.width || out.height() != info.height ||
        out.plane_count() != info.planes) {
      return Status(Error::invalid_argument, "the output must have ", info.planes, " planes of ",
                    info.width, "x", info.height);
    }
    const std::uint8_t* const payload = stream + header_bytes;
    const std::size_t payload_size = size - header_bytes - checksum_bytes;
    Arena arena(scratch);
    if (has_own_scale) {
      return stripe_coder({info.width, info.height}, context, arena)
          .decode_with_own_scale(payload, payload_size, info.quality, out);
    }
    return with_coder<Status>({info.width, info.height}, context, arena, [&](auto&& coder) {
      return coder.decode(payload, payload_size, info.quality, out);
    });
  }

 private:
  ImageCodec(detail::image::Transforms transforms,
             std::shared_ptr<const detail::image::EntropyModel> entropy, std::uint64_t hash)
      : transforms_(std::move(transforms)), entropy_(std::move(entropy)), hash_(hash) {}

  int version() const { return entropy_->stream_version(); }

  /// Calls `use` with the coder of this model's stream version.
  template <class Returned, class Use>
  Returned with_coder(Size picture, const Context& context, detail::Arena& arena,
                      const Use& use) const {
    using detail::image::SingleRunCoder;
    if (version() == 1) return use(SingleRunCoder(transforms_, *entropy_, picture, context, arena));
    return use(stripe_coder(picture, context, arena));
  }

  detail::image::StripeCoder stripe_coder(Size picture, const Context& context,
                                          detail::Arena& arena) const {
    return {transforms_, *entropy_, picture, effort_, context, arena};
  }

  template <class T>
  ImageInfo info_of(const Picture<T>& picture, int quality) const {
    return {picture.width(), picture.height(), picture.plane_count(), quality, hash_};
  }

  template <class T>
  Status encode(const detail::image::Source<T>& source, int quality,
                detail::image::Payload& payload, Scratch scratch, const Context& context) const {
    detail::Arena arena(scratch);
    const Size size{source.picture.width(), source.picture.height()};
    return with_coder<Status>(size, context, arena,
                              [&](auto&& coder) { return coder.encode(source, quality, payload); });
  }

  /// Runs the search to its end, and writes the stream of the scale that it found.
  template <class T>
  Result<std::size_t> compress_with_own_scale(const detail::image::Source<T>& source,
                                              detail::image::ScaleSearch search,
                                              std::uint8_t* stream, std::size_t capacity,
                                              Scratch scratch, const Context& context) const {
    using namespace detail::image;
    detail::Arena arena(scratch);
    StripeCoder coder =
        stripe_coder({source.picture.width(), source.picture.height()}, context, arena);
    Payload payload = payload_in(stream, capacity);
    const auto encode_at = [&](FineScale scale) {
      payload.size = 0;
      return coder.encode_with_own_scale(source, entropy_->quality_near(scale), scale, payload);
    };
    while (const std::optional<FineScale> scale = search.next()) {
      PELNET_TRY(encode_at(*scale));
      search.record(*scale, payload.size);
    }
    const std::optional<FineScale> best = search.best();
    if (!best) {
      return Status(Error::invalid_argument, capacity, " bytes cannot hold the picture; it needs ",
                    header_bytes + search.last_size() + checksum_bytes);
    }
    // A last trial that fitted is the best one. Any other has overwritten it.
    if (!payload.fits()) PELNET_TRY(encode_at(*best));
    const ImageInfo info = info_of(source.picture, entropy_->quality_near(*best));
    return complete_stream(info, own_scale_version, payload.size, stream);
  }

  template <class T>
  Status check_compression(const Picture<T>& in, const Picture<const std::int16_t>& residual,
                           const std::uint8_t* stream, std::size_t capacity, Scratch scratch,
                           const Context& context) const {
    PELNET_TRY(check_call(in, "the input", scratch, context));
    if (jpeg2000_ratio() > 0) {
      if (residual.planes[0].data == nullptr) {
        return Status(Error::invalid_argument,
                      "the JPEG 2000 residual is missing; this model needs ",
                      "the picture less its JPEG 2000 decode at a ratio of ", jpeg2000_ratio());
      }
      PELNET_TRY(detail::check_alike(residual, "the JPEG 2000 residual", in));
    }
    const std::size_t least = detail::image::least_bytes(in.width(), in.height());
    if (stream == nullptr) return Status(Error::invalid_argument, "the stream is null");
    if (capacity >= least) return {};
    return Status(Error::invalid_argument, capacity,
                  " bytes cannot hold the picture; even a blank one of its size needs ", least);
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

  detail::image::Transforms transforms_;
  std::shared_ptr<const detail::image::EntropyModel> entropy_;
  std::uint64_t hash_;
  int effort_ = 0;
};

}  // namespace pelnet
