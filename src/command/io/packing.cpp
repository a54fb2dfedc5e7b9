// Converts samples to and from the bytes of a file.
#include "command/io/codecs.hpp"

namespace pelnet::io {
namespace {

/// Returns pointers to the frame's planes, and then to its alpha if it has any.
template <class F>
auto channels_of(F& frame) {
  std::vector<decltype(&frame.alpha)> channels;
  channels.reserve(4);
  for (int p = 0; p < frame.format.plane_count(); ++p) channels.push_back(&frame.planes[p]);
  if (!frame.alpha.empty()) channels.push_back(&frame.alpha);
  return channels;
}

/// Where a plane's samples lie in the bytes of a frame.
struct Place {
  std::size_t first;  ///< in samples from the frame's start
  std::size_t step;   ///< in samples; 2 for interleaved chroma
  int shift;          ///< how far each sample is shifted left in its 16 bits
};

/// Calls `visit(plane, place)` for each plane, alpha included.
template <class F, class Visit>
void each_place(F& frame, Packing packing, const Visit& visit) {
  const bool semi_planar = packing != Packing::planar;
  const int shift = semi_planar && frame.format.bit_depth > 8 ? 16 - frame.format.bit_depth : 0;
  const std::size_t luma_samples = frame.planes[0].data.size();
  std::size_t index = 0;
  std::size_t samples_before = 0;
  for (auto* plane : channels_of(frame)) {
    Place place{samples_before, 1, shift};
    if (semi_planar && index > 0) {
      const bool is_cb = index == 1;
      const bool comes_first = is_cb == (packing == Packing::cb_first);
      place = {luma_samples + (comes_first ? 0 : 1), 2, shift};
    }
    visit(*plane, place);
    samples_before += plane->data.size();
    ++index;
  }
}

}  // namespace

bool read_planar(Input& input, const Format& format, bool alpha, Packing packing, Bytes& buffer,
                 Frame& frame) {
  // Only 4:4:4 has alpha, so that plane is a third of the others.
  const std::size_t count = format.bytes() + (alpha ? format.bytes() / 3 : 0);
  if (input.size() >= 0 && input.size() - input.position() < static_cast<long long>(count)) {
    return false;
  }
  buffer.clear();
  if (!input.append(buffer, count)) return false;
  if (frame.format != format) frame = Frame(format);
  frame.alpha = alpha ? Samples(format.width, format.height) : Samples();
  each_place(frame, packing, [&](Samples& plane, const Place& place) {
    const std::uint8_t* const bytes = buffer.data();
    std::size_t at = place.first;
    if (format.bit_depth == 8 && place.step == 1) {
      plane.data.assign(bytes + at, bytes + at + plane.data.size());
      return;
    }
    for (std::uint16_t& sample : plane.data) {
      sample = static_cast<std::uint16_t>(
          format.bit_depth == 8 ? bytes[at]
                                : (bytes[2 * at] | bytes[2 * at + 1] << 8) >> place.shift);
      at += place.step;
    }
  });
  return true;
}

void write_planar(Output& output, const Frame& frame, Packing packing) {
  const std::size_t sample_bytes = frame.format.bit_depth > 8 ? 2 : 1;
  Bytes bytes(frame.format.bytes() + frame.alpha.data.size() * sample_bytes);
  each_place(frame, packing, [&](const Samples& plane, Place place) {
    std::uint8_t* const out = bytes.data();
    std::size_t at = place.first * sample_bytes;
    for (const std::uint16_t sample : plane.data) {
      out[at] = static_cast<std::uint8_t>(sample << place.shift);
      if (sample_bytes == 2) out[at + 1] = static_cast<std::uint8_t>(sample << place.shift >> 8);
      at += place.step * sample_bytes;
    }
  });
  output.write(bytes.data(), bytes.size());
}

Frame from_interleaved(const Bytes& bytes, int width, int height, int channels, int bit_depth) {
  Frame frame({width, height, channels > 2 ? Layout::rgb : Layout::grey, bit_depth});
  if (channels % 2 == 0) frame.alpha = Samples(width, height);
  const std::size_t sample_bytes = bit_depth > 8 ? 2 : 1;
  const std::size_t step = sample_bytes * static_cast<std::size_t>(channels);
  std::size_t first = 0;
  for (Samples* plane : channels_of(frame)) {
    std::size_t at = first;
    for (std::uint16_t& sample : plane->data) {
      sample = static_cast<std::uint16_t>(sample_bytes == 2 ? bytes[at] << 8 | bytes[at + 1]
                                                            : bytes[at]);
      at += step;
    }
    first += sample_bytes;
  }
  return frame;
}

Bytes to_interleaved(const Frame& frame, int from, int to) {
  const auto channels = channels_of(frame);
  const std::size_t sample_bytes = to > 255 ? 2 : 1;
  const std::size_t step = sample_bytes * channels.size();
  Bytes bytes(frame.planes[0].data.size() * step);
  for (std::size_t c = 0; c < channels.size(); ++c) {
    std::uint8_t* const out = bytes.data() + c * sample_bytes;
    std::size_t at = 0;
    for (const std::uint16_t sample : channels[c]->data) {
      const std::uint16_t value = rescale(sample, from, to);
      if (sample_bytes == 2) out[at] = static_cast<std::uint8_t>(value >> 8);
      out[at + sample_bytes - 1] = static_cast<std::uint8_t>(value);
      at += step;
    }
  }
  return bytes;
}

}  // namespace pelnet::io
