#include "command/movies/grain.hpp"

#include <algorithm>

namespace pelnet::movies {

GrainDecoder::GrainDecoder(const AVStream& stream, std::string file)
    : stream_(stream), file_(std::move(file)) {}

void GrainDecoder::remember(const AVPacket& packet) {
  // This bounds the memory for a stream that has no key frames.
  constexpr std::size_t most_packets = 1000;
  if (packets_.size() == most_packets) packets_.pop_front();
  packets_.push_back(own(av_packet_clone(&packet)));
}

void GrainDecoder::forget_before(const AVFrame& frame) {
  const auto is_own_key_packet = [&](const Owned<AVPacket>& packet) {
    return (packet->flags & AV_PKT_FLAG_KEY) != 0 && packet->pts == frame.pts;
  };
  const auto key = std::find_if(packets_.begin(), packets_.end(), is_own_key_packet);
  if (key == packets_.end()) return;
  packets_.erase(packets_.begin(), key);
  decoder_.reset();
}

Owned<AVFrame> GrainDecoder::decode_up_to(std::int64_t pts) {
  if (!decoder_) decoder_.emplace(stream_, Grain::applied, file_, ignored_);
  const auto next_packet = [&]() -> Owned<AVPacket> {
    if (packets_.empty()) return nullptr;
    Owned<AVPacket> packet = std::move(packets_.front());
    packets_.pop_front();
    return packet;
  };
  while (Owned<AVFrame> frame = decoder_->decode(next_packet)) {
    if (frame->pts == pts) return frame;
  }
  decoder_.reset();
  return nullptr;
}

Owned<AVFrame> GrainDecoder::with_grain(const AVFrame& frame) {
  if (av_frame_get_side_data(&frame, AV_FRAME_DATA_FILM_GRAIN_PARAMS) == nullptr) {
    forget_before(frame);
    return nullptr;
  }
  Owned<AVFrame> grainy = decode_up_to(frame.pts);
  const bool alike = grainy && grainy->width == frame.width && grainy->height == frame.height &&
                     grainy->format == frame.format;
  if (alike) return grainy;
  io::warn(file_, "the synthesised film grain of some frames is lost");
  return nullptr;
}

}  // namespace pelnet::movies
