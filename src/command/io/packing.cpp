// Samples to and from the bytes of a file.
#include "command/io/codecs.hpp"

namespace pelnet::io {
namespace {

template <class F>
auto channels_of(F& frame) {
  std::vector<decltype(&frame.alpha)> channels;
  channels.reserve(4);
  for (int p = 0; p < frame.format.plane_count(); ++p) channels.push_back(&frame.planes[p]);
  if (!frame.alpha.empty()) channels.push_back(&frame.alpha);
  return channels;
}

/// Where a plane's samples lie among those of a frame, and how far up their bits.
struct Place {
  std::size_t first, step;
  int shift;
};

/// Calls `visit(plane, place)` for each.
template <class F, class Visit>
void each_place(F& frame, Packing packing, const Visit& visit) {
  const bool paired = packing != Packing::planar;
  const int shift = paired && frame.format.bit_depth > 8 ? 16 - frame.format.bit_depth : 0;
  std::size_t index = 0, first = 0;
  for (auto* plane : channels_of(frame)) {
    const std::size_t second = (index == 1) == (packing == Packing::cr_first) ? 1 : 0;
    visit(*plane, paired && index > 0 ? Place{frame.planes[0].data.size() + second, 2, shift}
                                      : Place{first, 1, shift});
    first += plane->data.size();
    ++index;
  }
}

}  // namespace

bool read_planar(Input& input, const Format& format, bool alpha, Packing packing, Bytes& buffer,
                 Frame& frame) {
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
    if (format.bit_depth == 8 && place.step == 1)
      return plane.data.assign(bytes + at, bytes + at + plane.data.size());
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
  const std::size_t size = frame.format.bit_depth > 8 ? 2 : 1;
  Bytes bytes(frame.format.bytes() + frame.alpha.data.size() * size);
  each_place(frame, packing, [&](const Samples& plane, Place place) {
    std::uint8_t* const out = bytes.data();
    std::size_t at = place.first * size;
    for (const std::uint16_t sample : plane.data) {
      out[at] = static_cast<std::uint8_t>(sample << place.shift);
      if (size == 2) out[at + 1] = static_cast<std::uint8_t>(sample << place.shift >> 8);
      at += place.step * size;
    }
  });
  output.write(bytes.data(), bytes.size());
}

Frame from_interleaved(const Bytes& bytes, int width, int height, int channels, int bit_depth) {
  Frame frame({width, height, channels > 2 ? Layout::rgb : Layout::grey, bit_depth});
  if (channels % 2 == 0) frame.alpha = Samples(width, height);
  const std::size_t size = bit_depth > 8 ? 2 : 1, step = size * static_cast<std::size_t>(channels);
  std::size_t first = 0;
  for (Samples* plane : channels_of(frame)) {
    std::size_t at = first;
    for (std::uint16_t& sample : plane->data) {
      sample = static_cast<std::uint16_t>(size == 2 ? bytes[at] << 8 | bytes[at + 1] : bytes[at]);
      at += step;
    }
    first += size;
  }
  return frame;
}

Bytes to_interleaved(const Frame& frame, int from, int to) {
  const auto channels = channels_of(frame);
  const std::size_t size = to > 255 ? 2 : 1, step = size * channels.size();
  Bytes bytes(frame.planes[0].data.size() * step);
  for (std::size_t c = 0; c < channels.size(); ++c) {
    std::uint8_t* const out = bytes.data() + c * size;
    std::size_t at = 0;
    for (const std::uint16_t sample : channels[c]->data) {
      const std::uint16_t value = rescale(sample, from, to);
      if (size == 2) out[at] = static_cast<std::uint8_t>(value >> 8);
      out[at + size - 1] = static_cast<std::uint8_t>(value);
      at += step;
    }
  }
  return bytes;
}

}  // namespace pelnet::io
