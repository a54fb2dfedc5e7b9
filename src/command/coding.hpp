// What `encode` and `decode` share: the codec's view of frames and models.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "codec/codec.hpp"
#include "command/io/frame.hpp"

namespace pelnet::cli {

/// A stream's metadata: the Y4M tags, then a line with the PNM maxval if it is unusual, and one
/// with what the tags do not say of colour.
std::string metadata_of(const io::Frame& frame);

/// With the tags that `metadata_of` stored.
io::Frame to_frame(const codec::PictureView& picture, const codec::Header& header,
                   const std::string& frame_tags);

/// The models of a stream's tools. Any of `names` replaces the shipped ones of the tool it is for.
class CodecModels {
 public:
  /// For an encoder: the defaults.
  CodecModels(const codec::Header& header, const std::vector<std::string>& names);
  /// For a decoder: whichever have the stream's hashes.
  CodecModels(const codec::StreamInfo& stream, const std::vector<std::string>& names);
  const codec::Models& get() const { return models_; }

 private:
  void add(const Model& model);

  std::vector<std::shared_ptr<const Model>> owned_;
  codec::Models models_;
};

}  // namespace pelnet::cli
