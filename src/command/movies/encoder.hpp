// Chooses and runs the encoder of a copy's video.
#pragma once

#include <functional>
#include <map>
#include <optional>

#include "command/io/frame.hpp"
#include "command/movies/container.hpp"
#include "command/movies/source.hpp"

namespace pelnet::movies {

class Encoder {
 public:
  /// Takes each packet, whose times are in the encoder's time base.
  using Sink = std::function<void(AVPacket&)>;

  /// `first` is the source's first frame. For `choice`, see Movie::start_copy. `output` is the name
  /// that messages give.
  Encoder(const Source& source, const AVFrame& first, const Container& container,
          const std::string& choice, const std::string& output);

  const AVCodecContext& context() const { return *codec_; }

  /// Encodes the samples of `frame`, with the time and all other properties of `original`.
  void put(const io::Frame& frame, const AVFrame& original, std::int64_t duration,
           const Sink& sink);
  void finish(const Sink& sink);

 private:
  /// One way to open an encoder.
  struct Attempt {
    std::string choice;
    bool alpha;
    AVRational time_base;
  };

  void choose(const std::string& choice, const AVFrame& first);
  /// Returns null if that encoder is missing or does not take the frame.
  Owned<AVCodecContext> open(const Attempt& attempt, const AVFrame& like) const;
  /// Starts a new encoder for frames like this one, if the stream can change its format.
  void follow_format(const AVFrame& like, const Sink& sink);
  /// A null frame drains the encoder.
  void encode(const AVFrame* frame, const Sink& sink);

  const Source& source_;
  const Container& container_;
  std::string output_;
  Errors errors_;
  Attempt chosen_{};
  Owned<AVCodecContext> codec_;
  io::Format last_format_;  ///< That of the source's last frame.
  int format_changes_ = 0;
  std::optional<std::int64_t> last_time_;
  std::map<std::int64_t, std::int64_t> durations_;  ///< By time. Not every encoder passes them on.
};

}  // namespace pelnet::movies
