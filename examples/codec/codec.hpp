// A small block-based picture and video codec with pelnet's tools in its loop.
// docs/reference/codec.md describes it and its stream.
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

/// Everything that a stream says before its first picture, the models' hashes aside.
struct Header {
  int width = 0;
  int height = 0;
  int bit_depth = 8;
  bool chroma = false;  ///< 4:2:0, or else monochrome
  int qp = 32;

  bool geometric = false;
  bool attention = false;
  bool filter = false;
  bool virtual_references = false;

  bool published_geometric = false;  ///< in place of DC mode, without refinement
  bool published_virtual = false;    ///< both lists, highest layer only
  /// Without `published_virtual`: each picture may add a virtual one to list 1. If false, one
  /// always replaces that list's second entry, as in version 1 of the stream.
  bool chosen_virtual = true;
  bool h264_directions = false;  ///< 8 angular modes in place of 65
  bool keep_holes = false;       ///< luma samples of 0 stay 0, and no others become 0
  bool all_intra = false;
  bool palette = true;  ///< from version 3 of the stream
  /// With `published_geometric`: each intra picture has its own thresholds. From version 3.
  bool chosen_thresholds = true;

  std::string metadata;           ///< the application's; carried unchanged
  bool picture_metadata = false;  ///< each picture has some too; from version 3

  /// Networks give the odds of holes, palette samples and levels. From version 3.
  bool learned_contexts = false;

  bool chooses_virtual() const {
    return virtual_references && chosen_virtual && !published_virtual;
  }
  bool chooses_thresholds() const { return geometric && published_geometric && chosen_thresholds; }
  /// Deep monochrome is taken for sensor depth, whose step is 2^((qp - 4) / 6) of its own units.
  /// For anything else the step grows with the bit depth, as in HEVC.
  int qp_offset() const { return !chroma && bit_depth > 12 ? 0 : 6 * (bit_depth - 8); }
  int max_qp() const { return 51 + 6 * (bit_depth - 8) - qp_offset(); }
};

/// Only those of the header's tools are needed, and only during the call. None may be null.
struct Models {
  std::vector<const Model*> attention;  ///< at most one for each block size
  /// The encoder keeps the one that does best on the first picture; the decoder finds it by hash.
  std::vector<const Model*> filters;
  const Model* interpolator = nullptr;
  const Model* contexts = nullptr;
};

enum class Prediction { smooth, angular, geometric, attention, inter, virtual_reference, palette };

struct BlockReport {
  Rect area;
  Prediction prediction;
  bool filtered;
};

/// The views last for the callback only.
struct EncodedPicture {
  PictureView source;
  PictureView reconstruction;
  std::vector<BlockReport> blocks;
  std::string metadata;
};

class Encoder {
 public:
  struct Sinks {
    std::function<void(const Bytes&)> stream;
    std::function<void(const EncodedPicture&)> picture;  ///< optional; in display order
  };

  static Result<Encoder> create(const Header& header, const Models& models, Sinks sinks,
                                const Context& context = {});
  Encoder(Encoder&&) noexcept;
  ~Encoder();

  /// Copies the picture. It is coded once its group of up to 8 is whole.
  Status push(const PictureView& picture, const std::string& metadata = {});
  /// Codes what is waiting and ends the stream.
  Status finish();

 private:
  struct State;
  explicit Encoder(std::unique_ptr<State> state);
  std::unique_ptr<State> state_;
};

/// Of the models of each tool that the header switches on.
struct Hashes {
  std::uint64_t attention = 0;
  std::uint64_t filter = 0;
  std::uint64_t interpolator = 0;
  std::uint64_t contexts = 0;
};

struct StreamInfo {
  Header header;
  int pictures = 0;
  Hashes hashes = {};
  std::vector<std::string> picture_metadata = {};  ///< for each, in display order
};

/// Checks the whole stream, and tells what it holds and so which models it needs.
Result<StreamInfo> inspect(const Bytes& stream);

/// Gives `sink` every picture in display order. A cut or altered stream, or other models than the
/// encoder's, is refused before the first.
Status decode(const Bytes& stream, const Models& models,
              const std::function<void(const PictureView&)>& sink, const Context& context = {});

}  // namespace pelnet::codec
