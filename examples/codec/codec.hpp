// A small block-based picture and video codec with pelnet's tools in its loop.
// docs/reference/codec.md describes it and its stream. This header is its whole interface.
//
// To read the rest, start with decoder.cpp and syntax.hpp. The encoder starts in encoder.cpp, and
// makes its decisions in search*.cpp.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "pelnet/core/context.hpp"
#include "pelnet/core/plane.hpp"
#include "pelnet/core/result.hpp"

namespace pelnet {
class Model;
}

namespace pelnet::codec {

using Bytes = std::vector<std::uint8_t>;
using PictureView = Picture<const std::uint16_t>;

/// Everything that a stream says before its first picture, except for the models' hashes.
struct Header {
  int width = 0;
  int height = 0;
  int bit_depth = 8;
  bool chroma = false;  ///< 4:2:0, or else monochrome
  int qp = 32;

  bool geometric = false;           ///< intra prediction by geometric partition
  bool attention = false;           ///< intra prediction by the depth networks
  bool filter = false;              ///< the learned in-loop filter
  bool virtual_references = false;  ///< interpolated pictures in the reference lists

  /// As in its paper, the geometric line takes the place of DC mode and is not refined.
  bool published_geometric = false;
  /// As in their paper, virtual pictures go into both lists, and in the highest layer only.
  bool published_virtual = false;
  /// This applies without `published_virtual`. If it is set, each picture may add a virtual picture
  /// to list 1. If not, one always replaces that list's second entry, as in version 1 of the
  /// stream.
  bool chosen_virtual = true;
  bool h264_directions = false;  ///< 8 angular modes in place of 65
  bool keep_holes = false;       ///< luma samples of 0 stay 0, and no others become 0
  bool all_intra = false;
  bool palette = true;  ///< needs version 3 of the stream
  /// With `published_geometric`, each intra picture signals its own thresholds. It needs version 3.
  bool chosen_thresholds = true;

  std::string metadata;           ///< belongs to the application, and is carried unchanged
  bool picture_metadata = false;  ///< each picture has metadata too; needs version 3

  /// Networks predict the bins of hole flags, palette samples and levels. It needs version 3.
  bool learned_contexts = false;

  bool chooses_virtual() const {
    return virtual_references && chosen_virtual && !published_virtual;
  }
  bool chooses_thresholds() const { return geometric && published_geometric && chosen_thresholds; }
  /// The codec adds this to `qp`, so that the step grows with the bit depth, as in HEVC. Monochrome
  /// of over 12 bits is taken for sensor depth, whose step stays 2^((qp - 4) / 6) of its own units.
  int qp_offset() const {
    const bool sensor_depth = !chroma && bit_depth > 12;
    return sensor_depth ? 0 : 6 * (bit_depth - 8);
  }
  /// At this QP the step is the same share of the sample range as at HEVC's QP 51.
  int max_qp() const { return 51 + 6 * (bit_depth - 8) - qp_offset(); }
};

/// Only the models of the header's tools are needed, and only during the call that takes them. The
/// lists must not hold null pointers.
struct Models {
  std::vector<const Model*> attention;  ///< at most one for each block size
  /// The encoder keeps the one that does best on the first picture; the decoder finds it by hash.
  std::vector<const Model*> filters;
  const Model* interpolator = nullptr;
  const Model* contexts = nullptr;
};

/// How a block is predicted. `smooth` stands for planar and DC.
enum class Prediction { smooth, angular, geometric, attention, inter, virtual_reference, palette };

struct BlockReport {
  Rect area;
  Prediction prediction;
  bool filtered;  ///< whether the learned filter is on in its luma
};

/// What the encoder reports of each picture. The views are valid only during the callback.
struct EncodedPicture {
  PictureView source;
  PictureView reconstruction;
  std::vector<BlockReport> blocks;
  std::string metadata;
};

class Encoder {
 public:
  struct Sinks {
    std::function<void(const Bytes&)> stream;            ///< gets the stream piece by piece
    std::function<void(const EncodedPicture&)> picture;  ///< optional; in display order
  };

  static Result<Encoder> create(const Header& header, const Models& models, Sinks sinks,
                                const Context& context = {});
  Encoder(Encoder&&) noexcept;
  ~Encoder();

  /// Copies the picture. It is coded once its group of up to 8 pictures is complete.
  Status push(const PictureView& picture, const std::string& metadata = {});
  /// Codes the pictures that are waiting, and ends the stream.
  Status finish();

 private:
  struct State;
  explicit Encoder(std::unique_ptr<State> state);
  std::unique_ptr<State> state_;
};

/// The hash of the model of each tool that the header switches on.
struct Hashes {
  std::uint64_t attention = 0;  ///< the sum over its models
  std::uint64_t filter = 0;
  std::uint64_t interpolator = 0;
  std::uint64_t contexts = 0;
};

struct StreamInfo {
  Header header;
  int pictures = 0;
  Hashes hashes = {};
  std::vector<std::string> picture_metadata = {};  ///< by picture, in display order
};

/// Checks the whole stream, and tells what it holds and so which models it needs. It refuses
/// pictures of more than `max_pixels`, and takes no memory for any.
Result<StreamInfo> inspect(const Bytes& stream, std::int64_t max_pixels = max_picture_samples);

/// Gives `sink` every picture in display order. A stream that is cut or altered, or that needs
/// other models, is refused before the first picture.
Status decode(const Bytes& stream, const Models& models,
              const std::function<void(const PictureView&)>& sink, const Context& context = {});

/// This is decode() for a host that asks for the pictures as it needs them.
class Decoder {
 public:
  /// `stream` must outlive the decoder.
  static Result<Decoder> create(const Bytes& stream, const Models& models,
                                const Context& context = {});
  Decoder(Decoder&&) noexcept;
  ~Decoder();

  bool at_end() const;
  /// Gives `sink` the next group of up to 8 pictures, in display order. Do not call it after an
  /// error.
  Status decode_group(const std::function<void(const PictureView&)>& sink);

  struct State;  ///< It is defined in decoder.cpp, where decode() uses it too.

 private:
  explicit Decoder(std::unique_ptr<State> state);
  std::unique_ptr<State> state_;
};

}  // namespace pelnet::codec
