// One of the two files of `compare`: whatever io::Reader reads, a NumPy array, or a stream of
// `encode` or `compress`, which is decoded as it is read.
#pragma once

#include <deque>
#include <functional>
#include <optional>

#include "command/coding.hpp"
#include "command/io/depth_maps.hpp"
#include "command/io/stream_kind.hpp"
#include "pelnet/model/model.hpp"

namespace pelnet::cli {

class ComparedFile {
 public:
  /// `models` name weights files that a stream may need, beside the shipped ones.
  ComparedFile(const std::string& path, const io::ReadOptions& options,
               const std::vector<std::string>& models, const Context& context);
  ComparedFile(const ComparedFile&) = delete;
  ComparedFile& operator=(const ComparedFile&) = delete;

  const std::string& name() const { return name_; }
  bool is_stream() const { return kind_ != io::StreamKind::none; }
  /// Returns the scale that turns floats into the units of compressed depth, or 0 if it has none.
  double own_float_scale() const;
  /// Call this before the first read().
  void set_float_scale(double scale) { options_.float_scale = scale; }

  /// Returns false at the end.
  bool read(io::Frame& frame);
  /// Returns the share of the file read so far, or a negative number if that is not known.
  double progress() const { return reader_ ? reader_->progress() : -1; }

 private:
  void open_example_codec(const std::vector<std::string>& models, const Context& context);
  void read_next_map();
  /// Decodes up to the next picture of the example codec, if there is one.
  void decode_group();

  io::Input input_;  ///< `reader_` or `array_` takes it over.
  std::string name_;
  io::ReadOptions options_;
  io::StreamKind kind_;
  std::optional<io::Reader> reader_;
  std::deque<io::Frame> decoded_;

  // These serve arrays and compressed depth.
  std::optional<io::DepthReader> array_;
  std::function<bool(io::DepthMap&)> read_map_;
  std::optional<io::DepthMap> next_map_;

  // These serve the example codec.
  codec::Bytes stream_;
  codec::Header header_;
  std::optional<codec::Decoder> decoder_;
};

/// Converts a file's colour as the encoder or the decoder of a stream would, so that the stream can
/// be compared with its source. YCbCr becomes RGB if the other frame is, and else 4:2:0.
void match_stream(io::Frame& stream, io::Frame& other);

}  // namespace pelnet::cli
