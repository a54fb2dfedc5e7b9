// Decodes one video stream. A packet that cannot be decoded is noted as damage, and skipped.
#pragma once

#include <functional>

#include "command/io/input.hpp"
#include "command/movies/damage.hpp"

namespace pelnet::movies {

/// What a decoder does with the film grain that a stream asks it to synthesise.
enum class Grain { applied, exported };

class Decoder {
 public:
  /// Returns the stream's next packet, or null at its end.
  using Packets = std::function<Owned<AVPacket>()>;

  /// `file` gives the name for messages, and the limit on a picture's size.
  Decoder(const AVStream& stream, Grain grain, const io::Input& file, Damage& damage);

  /// Returns the next frame, or null at the end.
  Owned<AVFrame> decode(const Packets& packets);

 private:
  void note(int result);

  Damage& damage_;
  Owned<AVCodecContext> codec_;
  LogWatch log_;
  bool draining_ = false;
};

}  // namespace pelnet::movies
