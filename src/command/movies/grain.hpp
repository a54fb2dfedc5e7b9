// Recovers the film grain that a decoder was told to leave out.
//
// A filter would take synthesised grain for noise, so it gets the frames without. A second decoder
// applies the grain, and the difference between the two is added to the filtered frame. That
// decoder starts only when a frame has grain, so other movies are decoded once.
#pragma once

#include <deque>
#include <optional>

#include "command/movies/decoder.hpp"

namespace pelnet::movies {

class GrainDecoder {
 public:
  /// `file` must outlive the decoder.
  GrainDecoder(const AVStream& stream, const io::Input& file);

  /// Takes each packet that the first decoder is about to get, and numbers it. The frames of the
  /// two decoders are paired by these numbers, because times may be missing or repeated.
  void remember(AVPacket& packet);
  /// Takes each frame that the first decoder gives. If it has grain, this returns the same frame
  /// with the grain applied, or else null.
  Owned<AVFrame> with_grain(const AVFrame& frame);

 private:
  /// Forgets the packets that are not needed to decode the frames after `frame`.
  void forget_before(const AVFrame& frame);
  /// Removes and returns the oldest packet, or null if there is none.
  Owned<AVPacket> take_packet();
  Owned<AVFrame> decode_up_to(std::intptr_t packet_number);

  const AVStream& stream_;
  const io::Input& file_;
  Damage ignored_;  ///< The first decoder reports the same damage.
  std::optional<Decoder> decoder_;
  std::deque<Owned<AVPacket>> packets_;
  std::intptr_t first_number_ = 1;  ///< The number of the first of `packets_`.
};

}  // namespace pelnet::movies
