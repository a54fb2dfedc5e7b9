// The module's entry. It decodes a movie's frames, and passes the packets of its other streams on
// to a copy.
#include <cstring>
#include <deque>

#include "command/io/movie.hpp"
#include "command/movies/copy.hpp"
#include "command/movies/samples.hpp"

namespace pelnet::movies {
namespace {

class Decoder : public io::Movie {
 public:
  explicit Decoder(io::Input& input) : input_(input), errors_(input.name()) {
    av_log_set_level(AV_LOG_ERROR);
    open_file();
    video_ = av_find_best_stream(file_.get(), AVMEDIA_TYPE_VIDEO, -1, -1, nullptr, 0);
    if (video_ < 0) input.fail("has no video stream");
    const AVCodecID id = stream().codecpar->codec_id;
    const AVCodec* const codec = avcodec_find_decoder(id);
    if (codec == nullptr)
      input.fail(std::string("this libavcodec cannot decode ") + avcodec_get_name(id));
    decoder_ = own(avcodec_alloc_context3(codec));
    errors_.check(avcodec_parameters_to_context(decoder_.get(), stream().codecpar), "decode");
    decoder_->pkt_timebase = stream().time_base;
    decoder_->max_pixels = max_picture_samples;
    decoder_->export_side_data |= AV_CODEC_EXPORT_DATA_VIDEO_ENC_PARAMS;
    errors_.check(avcodec_open2(decoder_.get(), codec, nullptr), "decode");
    rate_ = av_guess_frame_rate(file_.get(), file_->streams[video_], nullptr);
    if (rate_.num <= 0 || rate_.den <= 0) rate_ = {25, 1};
  }

  bool at_end() override {
    if (!next_) next_ = decode();
    return !next_;
  }

  bool read(io::Frame& frame) override {
    if (at_end()) return false;
    // By the second frame it is clear whether the file is being copied.
    if (!copy_ && !unwritten_.empty()) {
      keeps_others_ = false;
      others_.clear();
      unwritten_.clear();
    }
    const AVFrame& current = *unwritten_.emplace_back(std::move(next_));
    io::check_size(current.width, current.height, input_.name());
    if (!format_of(current.format, 1, 1)) {
      input_.fail(std::string("its pixel format, ") +
                  av_get_pix_fmt_name(static_cast<AVPixelFormat>(current.format)) +
                  ", is not grey, RGB or YCbCr of 8 to 16 bits in a usual subsampling");
    }
    frame = from_libav(current, stream(), rate_);
    // The MPEG-2 decoder tells nothing of its last frame.
    if (!frame.tags.qp) frame.tags.qp = last_qp_;
    last_qp_ = frame.tags.qp;
    return true;
  }

  void start_copy(io::Output& output, const std::string& extension,
                  const std::string& encoder) override {
    copy_ = std::make_unique<Copy>(*file_, video_, *unwritten_.front(), rate_, output, extension,
                                   encoder);
    for (const Owned<AVPacket>& packet : others_) copy_->put(*packet);
    others_.clear();
  }

  void write(const io::Frame& frame) override {
    const Owned<AVFrame> replaced = std::move(unwritten_.front());
    unwritten_.pop_front();
    copy_->put(frame, *replaced, duration_from(replaced->pts));
  }

  void finish_copy() override { copy_->finish(); }

 private:
  const AVStream& stream() const { return *file_->streams[video_]; }
  std::int64_t usual_duration() const {
    return std::max<std::int64_t>(av_rescale_q(1, av_inv_q(rate_), stream().time_base), 1);
  }

  /// Returns how long the frame that is being written lasts. It starts at `time`.
  std::int64_t duration_from(std::int64_t time) {
    if (!unwritten_.empty()) return unwritten_.front()->pts - time;
    if (!at_end()) return next_->pts - time;
    if (stream().duration == AV_NOPTS_VALUE || stream().start_time == AV_NOPTS_VALUE)
      return usual_duration();
    const std::int64_t rest = stream().start_time + stream().duration - time;
    return rest > 0 ? rest : usual_duration();
  }

  /// Returns the next frame's time. A bare stream states none, and no container takes a time twice.
  std::int64_t next_time(std::int64_t stated) const {
    if (stated == AV_NOPTS_VALUE) return last_time_ ? *last_time_ + usual_duration() : 0;
    return last_time_ ? std::max(stated, *last_time_ + 1) : stated;
  }

  void open_file() {
    const auto read = [](void* opaque, std::uint8_t* data, int count) {
      Decoder& self = *static_cast<Decoder*>(opaque);
      return self.errors_.guard([&] {
        io::Bytes bytes;
        self.input_.append(bytes, static_cast<std::size_t>(count));
        std::copy(bytes.begin(), bytes.end(), data);
        return bytes.empty() ? AVERROR_EOF : static_cast<int>(bytes.size());
      });
    };
    const auto seek = [](void* opaque, std::int64_t offset, int whence) -> std::int64_t {
      io::Input& input = static_cast<Decoder*>(opaque)->input_;
      if ((whence & AVSEEK_SIZE) != 0) return input.size();
      whence &= ~AVSEEK_FORCE;
      if (whence == SEEK_CUR) offset += input.position();
      if (whence == SEEK_END) offset += input.size();
      return input.seek(offset) ? offset : -1;
    };
    auto* const buffer = static_cast<std::uint8_t*>(av_malloc(buffer_bytes));
    bytes_ = own(avio_alloc_context(buffer, buffer_bytes, /*write_flag=*/0, this, read, nullptr,
                                    input_.size() < 0 ? nullptr : +seek));
    // avformat_open_input frees the context if it fails, so it has no owner until then.
    AVFormatContext* file = own(avformat_alloc_context()).release();
    file->pb = bytes_.get();
    // A movie may name other files or addresses; none is opened.
    file->protocol_whitelist = av_strdup("none");
    errors_.check(avformat_open_input(&file, "", nullptr, nullptr), "read the movie");
    file_ = own(file);
    errors_.check(avformat_find_stream_info(file, nullptr), "read the movie");
  }

  /// Returns the next frame, or null at the end.
  Owned<AVFrame> decode() {
    Owned<AVFrame> frame = own(av_frame_alloc());
    int result = avcodec_receive_frame(decoder_.get(), frame.get());
    while (result == AVERROR(EAGAIN)) {
      read_packet();
      result = avcodec_receive_frame(decoder_.get(), frame.get());
    }
    if (result == AVERROR_EOF) return nullptr;
    errors_.check(result, "decode");
    if (frame->decode_error_flags != 0)
      io::warn(input_.name(), "is damaged; the decoder has made up parts of some frames");
    frame->pts = next_time(frame->best_effort_timestamp);
    last_time_ = frame->pts;
    return frame;
  }

  /// Gives the file's next packet to the decoder or to the copy.
  void read_packet() {
    Owned<AVPacket> packet = own(av_packet_alloc());
    const int result = av_read_frame(file_.get(), packet.get());
    if (result == AVERROR_EOF) {
      errors_.rethrow_pending();
      errors_.check(avcodec_send_packet(decoder_.get(), nullptr), "decode");  // flushes
      return;
    }
    errors_.check(result, "read the movie");
    if (packet->stream_index == video_) {
      errors_.check(avcodec_send_packet(decoder_.get(), packet.get()), "decode");
    } else if (copy_) {
      copy_->put(*packet);
    } else if (keeps_others_) {
      others_.push_back(std::move(packet));
    }
  }

  io::Input& input_;
  Errors errors_;
  Owned<AVIOContext> bytes_;
  Owned<AVFormatContext> file_;
  Owned<AVCodecContext> decoder_;
  int video_ = 0;
  AVRational rate_{};
  /// The frames that were read and whose replacements have not been written. A tool may lag.
  std::deque<Owned<AVFrame>> unwritten_;
  Owned<AVFrame> next_;
  std::optional<std::int64_t> last_time_;
  std::optional<int> last_qp_;
  /// The other streams' packets wait in `others_` for as long as a copy may still be started.
  bool keeps_others_ = true;
  std::deque<Owned<AVPacket>> others_;
  std::unique_ptr<Copy> copy_;
};

}  // namespace
}  // namespace pelnet::movies

extern "C" pelnet::io::Movie* pelnet_open_movie(pelnet::io::Input& input) {
  return new pelnet::movies::Decoder(input);
}
