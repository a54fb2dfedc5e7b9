#include "command/movies/decoder.hpp"

#include "command/movies/versions.hpp"

namespace pelnet::movies {
namespace {

const AVCodec* find_decoder(const AVStream& stream, const std::string& file) {
  const AVCodecID id = stream.codecpar->codec_id;
  // WebM holds alpha as a second picture beside each frame, which only libvpx decodes.
  const bool alpha_beside = value_of(stream.metadata, "alpha_mode") == "1";
  if (alpha_beside && (id == AV_CODEC_ID_VP8 || id == AV_CODEC_ID_VP9)) {
    const char* const name = id == AV_CODEC_ID_VP8 ? "libvpx" : "libvpx-vp9";
    if (const AVCodec* const codec = avcodec_find_decoder_by_name(name)) return codec;
    io::warn(file, "its alpha is lost, since this libavcodec has no libvpx");
  }
  if (const AVCodec* const codec = avcodec_find_decoder(id)) return codec;
  throw io::Failure(file, std::string("this libavcodec cannot decode ") + avcodec_get_name(id));
}

Owned<AVCodecContext> open_decoder(const AVStream& stream, Grain grain, const io::Input& file) {
  const AVCodecParameters& coded = *stream.codecpar;
  if (coded.width > 0 && coded.height > 0) file.check_size(coded.width, coded.height);
  const Errors errors(file.name());
  const AVCodec* const codec = find_decoder(stream, file.name());
  Owned<AVCodecContext> decoder = own(avcodec_alloc_context3(codec));
  errors.check(avcodec_parameters_to_context(decoder.get(), stream.codecpar), "decode");
  decoder->pkt_timebase = stream.time_base;
  decoder->max_pixels = padded_pixel_limit(file.max_pixels());
  decoder->export_side_data |= AV_CODEC_EXPORT_DATA_VIDEO_ENC_PARAMS;
  if (grain == Grain::exported) decoder->export_side_data |= AV_CODEC_EXPORT_DATA_FILM_GRAIN;
  pass_on_packet_numbers(*decoder);
  decoder->err_recognition |= AV_EF_CRCCHECK;
  errors.check(avcodec_open2(decoder.get(), codec, nullptr), "decode");
  return decoder;
}

}  // namespace

Decoder::Decoder(const AVStream& stream, Grain grain, const io::Input& file, Damage& damage)
    : damage_(damage), codec_(open_decoder(stream, grain, file)), log_(codec_.get()) {}

void Decoder::note(int result) {
  damage_.note(log_.take());
  if (result == AVERROR(ENOMEM)) throw std::bad_alloc();
  if (result < 0 && result != AVERROR(EAGAIN) && result != AVERROR_EOF)
    damage_.note(error_text(result));
}

Owned<AVFrame> Decoder::decode(const Packets& packets) {
  // A decoder that fails this often without asking for a packet makes no progress.
  constexpr int most_failures = 1000;
  Owned<AVFrame> frame = own(av_frame_alloc());
  for (int failures = 0; failures < most_failures; ++failures) {
    const int result = avcodec_receive_frame(codec_.get(), frame.get());
    note(result);
    if (result == AVERROR_EOF) return nullptr;
    if (result >= 0) {
      if (frame->decode_error_flags != 0 || (frame->flags & AV_FRAME_FLAG_CORRUPT) != 0)
        damage_.note("a frame has errors");
      return frame;
    }
    if (result != AVERROR(EAGAIN) || draining_) continue;

    failures = 0;
    const Owned<AVPacket> packet = packets();
    draining_ = packet == nullptr;
    // A decoder takes an empty packet for the end of the stream.
    if (draining_ || packet->size > 0) note(avcodec_send_packet(codec_.get(), packet.get()));
  }
  damage_.note_missing_end("the decoder cannot go on");
  return nullptr;
}

}  // namespace pelnet::movies
