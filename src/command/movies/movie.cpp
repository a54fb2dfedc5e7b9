// The module's entry. It gives the command a movie's frames, and passes the packets of its other
// streams on to a copy.
//
//   Demuxer -> Timeline -> Decoder -> the command's tool -> Encoder -> Container
//   \_____________ Source ________/                         \______ Copy ______/
#include "command/io/movie.hpp"

#include <deque>

#include "command/io/geometry.hpp"
#include "command/movies/copy.hpp"
#include "command/movies/samples.hpp"
#include "command/movies/side_data.hpp"
#include "command/movies/turning.hpp"

namespace pelnet::movies {
namespace {

std::string track_text(const AVStream& stream, std::size_t number) {
  const AVCodecParameters& coded = *stream.codecpar;
  const char* const pixels = av_get_pix_fmt_name(static_cast<AVPixelFormat>(coded.format));
  return std::to_string(number) + " (" + avcodec_get_name(coded.codec_id) + " " +
         std::to_string(coded.width) + "x" + std::to_string(coded.height) +
         (pixels != nullptr ? std::string(" ") + pixels : "") + ")";
}

class OpenMovie : public io::Movie {
 public:
  OpenMovie(io::Input& input, const io::MovieOptions& options)
      : input_(input),
        options_(options),
        source_(input, {options.track, options.accept_only_track},
                options.without_grain ? Grain::exported : Grain::applied),
        losses_(source_) {
    if (!options.track) warn_of_other_tracks();
  }

  bool at_end() override {
    if (!next_.frame && !ended_) {
      next_ = source_.read([&](Owned<AVPacket> packet) { take_other(std::move(packet)); });
      ended_ = !next_.frame;
      if (ended_) warn_at_end();
    }
    return ended_;
  }

  bool read(io::Frame& frame) override {
    if (at_end()) return false;
    // By the second frame it is clear whether the file is being copied.
    if (!copy_ && !unwritten_.empty()) {
      keeps_others_ = false;
      others_.clear();
      unwritten_.clear();
    }
    const Decoded decoded = std::exchange(next_, {});
    AVFrame& current = *unwritten_.emplace_back(own(av_frame_clone(decoded.frame.get())));
    check_format(current);
    override_colour(current, options_.matrix, options_.range);
    losses_.add(current);
    frame = from_libav(current, source_.rate());
    if (decoded.with_grain) io::set_grain(frame, from_libav(*decoded.with_grain, source_.rate()));
    // The MPEG-2 decoder tells nothing of its last frame.
    if (!frame.tags.qp) {
      frame.tags.qp = last_qp_;
      frame.tags.deblocked = last_deblocked_;
    }
    last_qp_ = frame.tags.qp;
    last_deblocked_ = frame.tags.deblocked;
    // H.264 may state a rotation in its first frame only.
    if (!orientation_) orientation_ = orientation_of(current);
    odd_angle_ = odd_angle_ || !orientation_;
    frame.tags.orientation = orientation_.value_or(io::upright_orientation);
    return true;
  }

  bool damaged() const override { return source_.damage().found(); }

  bool can_copy_to(const std::string& extension) const override {
    return Container::exists(extension);
  }

  void start_copy(io::Output& output, const std::string& extension,
                  const std::string& encoder) override {
    const AVFrame& first = *unwritten_.front();
    const int orientation = orientation_.value_or(io::upright_orientation);
    const Container container(extension, source_.file(), /*seekable=*/!output.is_stream());
    if (orientation != io::upright_orientation && !container.holds_rotation() &&
        can_turn(first, orientation)) {
      turns_ = true;
      losses_.forget_rotation();
    }
    const Owned<AVFrame> upright = turns_ ? upright_properties(first, orientation) : nullptr;
    copy_ = std::make_unique<Copy>(source_, turns_ ? *upright : first, output, extension, encoder);
    for (const Owned<AVPacket>& packet : others_) copy_->put(*packet);
    others_.clear();
  }

  void write(const io::Frame& frame) override {
    const Owned<AVFrame> replaced = std::move(unwritten_.front());
    unwritten_.pop_front();
    const std::int64_t duration = duration_until_next(*replaced);
    if (!turns_) return copy_->put(frame, *replaced, duration);
    io::Frame upright = frame;
    io::turn_upright(upright);
    copy_->put(upright, *upright_properties(*replaced, frame.tags.orientation), duration);
  }

  void finish_copy() override { copy_->finish(losses_); }

  void warn_of_frames_only(const std::string& output, io::Container container) const override {
    losses_.warn_of_frames_only(output, container);
  }

 private:
  void warn_of_other_tracks() const {
    const std::vector<const AVStream*> tracks = video_tracks(source_.file());
    if (tracks.size() < 2) return;
    std::vector<std::string> names;
    std::size_t chosen = 0;
    for (std::size_t i = 0; i < tracks.size(); ++i) {
      names.push_back(track_text(*tracks[i], i));
      if (tracks[i] == &source_.stream()) chosen = i;
    }
    io::warn(input_.name(), "has several video tracks: " + list_text(names) + ". Track " +
                                std::to_string(chosen) + " is used; --track chooses another");
  }

  void warn_at_end() const {
    if (source_.frames() == 0 && damaged()) {
      const bool piped_mp4 =
          input_.size() < 0 && av_match_name("mp4", source_.file().iformat->name) != 0;
      if (piped_mp4)
        input_.fail("an MP4 file whose index is at its end cannot be read from a pipe");
      input_.fail("has no frames that can be decoded: " + source_.damage().cause());
    }
    source_.damage().report(input_.name(), source_.frames());
    if (source_.clock_restarts() > 0)
      io::warn(input_.name(), "its clock restarts; each part now follows the one before");
    if (!copy_ && source_.has_uneven_times()) {
      char rate[32];
      std::snprintf(rate, sizeof rate, "%.4g", av_q2d(source_.rate()));
      io::warn(
          input_.name(),
          std::string("has a variable frame rate, but its frames are taken as evenly spaced, at ") +
              rate + " a second");
    }
    if (!copy_ && odd_angle_)
      io::warn(input_.name(), "its rotation is not a multiple of 90 degrees, and is ignored");
  }

  void check_format(const AVFrame& frame) const {
    input_.check_size(frame.width, frame.height);
    const std::string name = av_get_pix_fmt_name(static_cast<AVPixelFormat>(frame.format));
    const std::optional<io::Format> format = format_of(frame.format, frame.width, frame.height);
    if (!format)
      input_.fail("its pixel format, " + name + ", is not grey, RGB or YCbCr of up to 16 bits");
    if (!is_exact(frame.format))
      io::warn(input_.name(), "its pixel format, " + name + ", is read as " + format->text());
  }

  void take_other(Owned<AVPacket> packet) {
    if (copy_) {
      copy_->put(*packet);
    } else if (keeps_others_) {
      others_.push_back(std::move(packet));
    }
  }

  /// Returns how long the frame that is being written lasts.
  std::int64_t duration_until_next(const AVFrame& frame) {
    if (!unwritten_.empty()) return unwritten_.front()->pts - frame.pts;
    if (!at_end()) return next_.frame->pts - frame.pts;
    const AVStream& stream = source_.stream();
    const bool end_is_stated =
        stream.duration != AV_NOPTS_VALUE && stream.start_time != AV_NOPTS_VALUE &&
        source_.file().duration_estimation_method == AVFMT_DURATION_FROM_STREAM &&
        source_.clock_restarts() == 0 && !damaged();
    const std::int64_t rest =
        end_is_stated ? stream.start_time + stream.duration - frame.pts : duration_of(frame);
    return rest > 0 ? rest : source_.usual_duration();
  }

  io::Input& input_;
  io::MovieOptions options_;
  Source source_;
  Losses losses_;
  Decoded next_;
  bool ended_ = false;
  /// The frames that were read and whose replacements have not been written. A tool may lag.
  std::deque<Owned<AVFrame>> unwritten_;
  std::optional<int> last_qp_;
  bool last_deblocked_ = true;
  std::optional<int> orientation_;
  bool odd_angle_ = false;
  bool turns_ = false;  ///< Whether the copy gets upright frames in place of a rotation.
  /// The other streams' packets wait in `others_` for as long as a copy may still be started.
  bool keeps_others_ = true;
  std::deque<Owned<AVPacket>> others_;
  std::unique_ptr<Copy> copy_;
};

class Module : public io::MovieModule {
 public:
  Module() { capture_log(); }

  bool recognises(io::Input& input) const override { return Demuxer::recognises(input); }

  std::unique_ptr<io::Movie> open(io::Input& input,
                                  const io::MovieOptions& options) const override {
    return std::make_unique<OpenMovie>(input, options);
  }
};

}  // namespace
}  // namespace pelnet::movies

extern "C" const pelnet::io::MovieModule* pelnet_movie_module() {
  static const pelnet::movies::Module module;
  return &module;
}
