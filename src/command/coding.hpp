// Connects the command's frames and models to the example codec, for `encode` and `decode`.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "codec/codec.hpp"
#include "command/io/frame.hpp"

namespace pelnet::cli {

/// Returns a frame's tags as the metadata of a stream. It has up to three lines:
///   1. the Y4M header's tags;
///   2. the PNM maxval if it is unusual, or else 0;
///   3. what the Y4M tags do not say of colour, such as " matrix=bt709 siting=1".
/// Trailing lines that say nothing are left out.
std::string metadata_of(const io::Frame& frame);

/// Returns a decoded picture as a frame, with the tags that `metadata_of` stored.
io::Frame to_frame(const codec::PictureView& picture, const codec::Header& header,
                   const std::string& frame_tags);

/// Owns the models of a stream's tools. A model in `names` replaces the shipped ones of its tool.
class CodecModels {
 public:
  /// An encoder gets the default models.
  CodecModels(const codec::Header& header, const std::vector<std::string>& names);
  /// A decoder gets the shipped models that have the stream's hashes.
  CodecModels(const codec::StreamInfo& stream, const std::vector<std::string>& names);
  const codec::Models& get() const { return models_; }

 private:
  void add(const Model& model);

  std::vector<std::shared_ptr<const Model>> owned_;
  codec::Models models_;
};

}  // namespace pelnet::cli
