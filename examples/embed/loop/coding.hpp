// The host's encoding and decoding loops, for any stock codec (stock.hpp).
#pragma once

#include <functional>
#include <optional>

#include "container.hpp"
#include "strengths.hpp"
#include "y4m.hpp"

namespace host {

/// Returns the filter's model that has this hash, or throws.
using FindModel = std::function<pelnet::Model(std::uint64_t hash)>;

/// Returns no filter for Mode::none.
inline std::optional<SignalledFilter> make_filter(const Header& header, const Format& format,
                                                  const FindModel& find_model) {
  if (header.mode == Mode::none) return std::nullopt;
  const auto scale =
      header.codec == CodecId::vp9 ? pelnet::QuantizerScale::vp9 : pelnet::QuantizerScale::av1;
  const int qp = value_of(pelnet::filter_qp(scale, header.quantizer, format.bit_depth));
  return SignalledFilter(find_model(header.model_hash), format, qp);
}

/// Encodes the Y4M clip `in`. The caller fills in all of `header` but its tags.
template <class Encoder>
void encode(Header header, const FindModel& find_model, std::istream& in, std::ostream& out,
            int max_pixels = pelnet::max_picture_samples) {
  const std::string tags = y4m::read_tags(in);
  const Format format = y4m::parse_tags(tags, max_pixels);
  header.tags.assign(tags.begin(), tags.end());
  header.write(out);
  // These two take memory for pictures, so they wait until the clip has shown that it holds one.
  std::optional<Encoder> encoder;
  std::optional<SignalledFilter> filter;
  Digest digest;
  digest.add(header.tags);
  while (const std::optional<Frame> source = y4m::read_frame(in, format)) {
    if (!encoder) encoder.emplace(format, header.quantizer);
    if (!filter) filter = make_filter(header, format, find_model);
    Frame frame(format);
    put_bytes(out, encoder->encode(*source, frame));
    if (filter) put_bytes(out, filter->encode(*source, frame));
    if (header.mode == Mode::loop) encoder->replace_reference(frame);
    digest.add(frame.samples);
  }
  put_bytes(out, {});  // an empty packet ends the frames
  put_number(out, digest.value());
}

/// Decodes a stream to a Y4M clip. `header` has been read from `in`.
template <class Decoder>
void decode(const Header& header, const FindModel& find_model, std::istream& in, std::ostream& out,
            int max_pixels = pelnet::max_picture_samples) {
  const Format format = y4m::parse_tags(header.tag_line(), max_pixels);
  y4m::write_tags(out, header.tag_line());
  Decoder decoder(format);
  std::optional<SignalledFilter> filter;  // It takes memory for a picture, so it waits for one.
  Digest digest;
  digest.add(header.tags);
  for (Bytes packet = get_bytes(in); !packet.empty(); packet = get_bytes(in)) {
    Frame frame = decoder.decode(packet);
    if (!filter) filter = make_filter(header, format, find_model);
    if (filter) filter->decode(get_bytes(in), frame);
    if (header.mode == Mode::loop) decoder.replace_reference(frame);
    digest.add(frame.samples);
    y4m::write_frame(out, frame);
  }
  if (get_number(in) != digest.value()) {
    throw std::runtime_error("the pictures differ from the encoder's: the stream is damaged");
  }
}

}  // namespace host
