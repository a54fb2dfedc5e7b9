#include "command/movies/grain.hpp"

#include "command/movies/versions.hpp"

namespace pelnet::movies {

GrainDecoder::GrainDecoder(const AVStream& stream, const io::Input& file)
    : stream_(stream), file_(file) {}

void GrainDecoder::remember(AVPacket& packet) {
  // This bounds the memory for a stream that has no key frames.
  constexpr std::size_t most_packets = 1000;
  if (packets_.size() == most_packets) take_packet();
  set_packet_number(packet, first_number_ + static_cast<std::intptr_t>(packets_.size()));
  packets_.push_back(own(av_packet_clone(&packet)));
}

Owned<AVPacket> GrainDecoder::take_packet() {
  if (packets_.empty()) return nullptr;
  Owned<AVPacket> packet = std::move(packets_.front());
  packets_.pop_front();
  ++first_number_;
  return packet;
}

void GrainDecoder::forget_before(const AVFrame& frame) {
  const std::intptr_t number = packet_number_of(frame);
  if (number < first_number_) return;
  const auto place = static_cast<std::size_t>(number - first_number_);
  if (place >= packets_.size() || (packets_[place]->flags & AV_PKT_FLAG_KEY) == 0) return;
  while (first_number_ < number) take_packet();
  decoder_.reset();
}

Owned<AVFrame> GrainDecoder::decode_up_to(std::intptr_t packet_number) {
  if (!decoder_) decoder_.emplace(stream_, Grain::applied, file_, ignored_);
  while (Owned<AVFrame> frame = decoder_->decode([&] { return take_packet(); })) {
    if (packet_number_of(*frame) == packet_number) return frame;
  }
  decoder_.reset();
  return nullptr;
}

Owned<AVFrame> GrainDecoder::with_grain(const AVFrame& frame) {
  if (av_frame_get_side_data(&frame, AV_FRAME_DATA_FILM_GRAIN_PARAMS) == nullptr) {
    forget_before(frame);
    return nullptr;
  }
  Owned<AVFrame> grainy = decode_up_to(packet_number_of(frame));
  const bool alike = grainy && grainy->width == frame.width && grainy->height == frame.height &&
                     grainy->format == frame.format;
  if (alike) return grainy;
  io::warn(file_.name(), "the synthesised film grain of some frames is lost");
  return nullptr;
}

}  // namespace pelnet::movies
