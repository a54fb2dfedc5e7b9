// A real-time codec for depth maps, without loss or within a bound (docs/reference/depth_codec.md).
//
//     samples -> units -> ranks in the frame's table of values -> flags and tokens -> stripes
//                                                                      ^
//                  coded neighbours -> features -> network -> mixer -> probabilities
//
// In depth_codec/, encoder.hpp and decoder.hpp work on a frame, whose container is in frame.hpp.
// value_table.hpp is the quantiser. kernels/band.hpp is the way into the coding of samples.
#pragma once

#include <algorithm>
#include <memory>
#include <type_traits>
#include <utility>

#include "pelnet/core/overlap.hpp"
#include "pelnet/kernels/table.hpp"
#include "pelnet/tools/depth_codec/decoder.hpp"
#include "pelnet/tools/depth_codec/settings.hpp"

namespace pelnet {

/// A map is one plane of `std::uint8_t`, `std::uint16_t`, `std::int16_t` or `float`. A 0 is a hole,
/// and so are NaN and the infinities. Holes come back as 0, and no other sample does. Each frame
/// decodes alone. A DepthCodec is immutable, so any number of threads may share one.
class DepthCodec {
 public:
  static Result<DepthCodec> create(const Model& model) {
    return detail::allocating([&]() -> Result<DepthCodec> {
      auto weights = std::make_shared<detail::pld::Weights>();
      PELNET_TRY(weights->read(model.data()));
      return DepthCodec(std::move(weights), model.hash());
    });
  }

  /// Passes on the error of a model that did not load.
  static Result<DepthCodec> create(const Result<Model>& model) {
    return model ? create(*model) : model.status();
  }

  /// Returns the bytes of scratch that encode() or decode() needs, or 0 if the size is outside the
  /// limits.
  std::size_t scratch_size(int width, int height, const Context& context = {}) const {
    if (!detail::pld::check_map_size(width, height)) return 0;
    // An arena without memory only counts what is taken from it.
    detail::Arena for_encoder;
    detail::Arena for_decoder;
    const detail::pld::FrameEncoder encoder(width, height, context, for_encoder);
    const detail::pld::FrameDecoder decoder(width, height, context, for_decoder);
    return std::max(for_encoder.size(), for_decoder.size());
  }

  /// Returns the capacity that encode() needs, or 0 if the size or a setting is outside the limits.
  /// It is the size of the samples and a header, and no frame is larger. Samples count as 16 bits
  /// unless the settings give a bit depth.
  std::size_t max_frame_size(int width, int height, const DepthSettings& settings = {}) const {
    const auto header = detail::pld::header_for<std::uint16_t>(width, height, settings);
    return header ? detail::pld::largest_frame_size(*header) : 0;
  }

  /// Compresses a map into one frame, and returns the frame's size. The frame is the same on every
  /// processor and with any number of threads. The map must not change during the call. Any byte of
  /// the capacity may be overwritten, even if the call fails.
  template <class T>
  Result<std::size_t> encode(const Plane<T>& map, std::uint8_t* frame, std::size_t capacity,
                             const DepthSettings& settings, Scratch scratch,
                             const Context& context = {}) const {
    using namespace detail::pld;
    using Element = std::remove_const_t<T>;
    static_assert(is_depth_sample<Element>, "samples are uint8_t, uint16_t, int16_t or float");
    PELNET_TRY(detail::check_plane(map, "the map"));
    PELNET_TRY_VALUE(header, header_for<Element>(map.width, map.height, settings));
    const std::size_t needed = largest_frame_size(header);
    if (frame == nullptr || capacity < needed) {
      return Status(Error::invalid_argument, "the frame has room for ",
                    frame != nullptr ? capacity : 0, " bytes; this map needs ", needed);
    }
    PELNET_TRY(detail::check_apart("the depth codec", as_plane(frame, needed), map, "the map"));
    PELNET_TRY(detail::check_scratch(scratch, scratch_size(map.width, map.height, context)));
    PELNET_TRY_VALUE(kernels, detail::find_kernels<BandKernels>(context));
    header.model_hash = hash_;
    if (settings.metadata_size > 0)
      std::memmove(frame + sizeof header, settings.metadata, settings.metadata_size);
    detail::Arena arena(scratch);
    const Source<Element> source(map, header.bit_depth, settings.step);
    return FrameEncoder(map.width, map.height, context, arena)
        .encode(*kernels, *weights_, source, header, frame);
  }

  /// Decodes the frame at `data`, which other frames may follow. `out` must have the size that
  /// read_depth_info() gives, and room for the bit depth. Floats get the units times the frame's
  /// step, if it has one. A frame whose checksum is wrong leaves `out` untouched.
  template <class T>
  Status decode(const std::uint8_t* data, std::size_t size, const Plane<T>& out, Scratch scratch,
                const Context& context = {}) const {
    using namespace detail::pld;
    static_assert(is_depth_sample<T>, "samples are uint8_t, uint16_t, int16_t or float");
    PELNET_TRY_VALUE(header, read_whole_header(data, size));
    if (!is_intact(data, header.frame_size))
      return Status(Error::bad_data, "the frame is damaged: its checksum is wrong");
    if (header.model_hash != hash_)
      return Status(Error::bad_model, "the frame was made with another model");
    PELNET_TRY(detail::check_plane(out, "the output", header.width(), header.height()));
    if (header.bit_depth > deepest<T>) {
      return Status(Error::invalid_argument, "the frame has samples of ", header.bit_depth,
                    " bits, and the output holds ", deepest<T>);
    }
    PELNET_TRY(detail::check_apart("the depth codec", out, as_plane(data, header.frame_size),
                                   "the frame"));
    PELNET_TRY(detail::check_scratch(scratch, scratch_size(out.width, out.height, context)));
    PELNET_TRY_VALUE(kernels, detail::find_kernels<BandKernels>(context));
    Sink<T> sink{out, 1};
    if (header.step_bits != 0) std::memcpy(&sink.step, &header.step_bits, sizeof sink.step);
    detail::Arena arena(scratch);
    return FrameDecoder(out.width, out.height, context, arena)
        .decode(*kernels, *weights_, header, data, sink);
  }

 private:
  DepthCodec(std::shared_ptr<const detail::pld::Weights> weights, std::uint64_t hash)
      : weights_(std::move(weights)), hash_(hash) {}

  /// Returns a frame's bytes as one row, for the test of overlap. No frame has 2^31 bytes.
  static Plane<const std::uint8_t> as_plane(const std::uint8_t* bytes, std::size_t size) {
    return {bytes, 0, static_cast<int>(size), 1};
  }

  std::shared_ptr<const detail::pld::Weights> weights_;
  std::uint64_t hash_;
};

}  // namespace pelnet
