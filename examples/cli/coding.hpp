// What `encode` and `decode` share: the codec's view of frames and models.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "codec/codec.hpp"
#include "io/frame.hpp"

namespace pelnet::cli {

/// A stream's metadata: the Y4M tags, then a line with the PNM maxval if it is unusual.
std::string metadata_of(const io::Frame& frame);

/// With the tags that `metadata_of` stored.
io::Frame to_frame(const codec::PictureView& picture, const codec::Header& header);

/// The shipped models of the header's tools. Any of `names` replaces those of the tool it is for.
class CodecModels {
 public:
  enum class Side { encoder, decoder };

  CodecModels(const codec::Header& header, const std::vector<std::string>& names, Side side);
  const codec::Models& get() const { return models_; }

 private:
  void add(const std::string& name);

  std::vector<std::shared_ptr<const Model>> owned_;
  codec::Models models_;
};

}  // namespace pelnet::cli
