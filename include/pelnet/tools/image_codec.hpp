// A learned image codec, from pixels to bytes and back (docs/reference/image_codec.md).
//
//     samples -> analysis -> latents -> quantiser -> symbols -> range coder -> payload
//     samples <- synthesis <- latents <------------- symbols <- range coder <- payload
//
// In image_codec/, transforms.hpp has the two networks, and entropy_model.hpp and contexts.hpp the
// symbols' probabilities. single_run.hpp codes the payload of stream version 1, and stripes.hpp
// that of version 2. stream.hpp has the container around both.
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
    using namespace detail;
    using namespace image;
    PELNET_TRY(check_call(in, "the input", scratch, context));
    if (quality < 1 || quality > qualities())
      return Status(Error::invalid_argument, "quality ", quality, " is outside 1..", qualities());
    if (jpeg2000_ratio() > 0) PELNET_TRY(check_alike(residual, "the JPEG 2000 residual", in));
    const std::size_t least = least_bytes(in.width(), in.height());
    if (stream == nullptr || capacity < least)
      return Status(Error::invalid_argument, "the stream needs at least ", least, " bytes");
    Arena arena(scratch);
    const image::Source<std::remove_const_t<T>> source{in, residual};
    Payload payload{stream + header_bytes, capacity - header_bytes - checksum_bytes};
    PELNET_TRY(with_coder<Status>({in.width(), in.height()}, context, arena, [&](auto&& coder) {
      return coder.encode(source, quality, payload);
    }));
    if (payload.size > payload.capacity)
      return Status(Error::invalid_argument, capacity, " bytes cannot hold the stream");
    const std::size_t size = std::max(header_bytes + payload.size + checksum_bytes, least);
    std::fill(payload.data + payload.size, stream + size, std::uint8_t{0});
    const ImageInfo info{in.width(), in.height(), in.plane_count(), quality, hash_};
    write_header(info, stream, version());
    seal(stream, size);
    return size;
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
    if (version_of(stream) != version() || info.quality > qualities())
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
    using detail::image::StripeCoder;
    if (version() == 1) return use(SingleRunCoder(transforms_, *entropy_, picture, context, arena));
    return use(StripeCoder(transforms_, *entropy_, picture, effort_, context, arena));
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
