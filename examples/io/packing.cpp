// Samples to and from the bytes of a file.
#include "io/codecs.hpp"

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

}  // namespace

bool read_planar(Input& input, const Format& format, bool alpha, Bytes& buffer, Frame& frame) {
  const std::size_t count = format.bytes() + (alpha ? format.bytes() / 3 : 0);
  if (input.size() >= 0 && input.size() - input.position() < static_cast<long long>(count)) {
    return false;
  }
  buffer.clear();
  if (!input.append(buffer, count)) return false;
  if (frame.format != format) frame = Frame(format);
  frame.alpha = alpha ? Samples(format.width, format.height) : Samples();
  const std::uint8_t* next = buffer.data();
  for (Samples* plane : channels_of(frame)) {
    if (format.bit_depth == 8) {
      plane->data.assign(next, next + plane->data.size());
      next += plane->data.size();
      continue;
    }
    for (std::uint16_t& sample : plane->data) {
      sample = static_cast<std::uint16_t>(next[0] | next[1] << 8);
      next += 2;
    }
  }
  return true;
}

void write_planar(Output& output, const Frame& frame) {
  const bool wide = frame.format.bit_depth > 8;
  Bytes bytes;
  for (const Samples* plane : channels_of(frame)) {
    bytes.resize(plane->data.size() * (wide ? 2 : 1));
    std::uint8_t* next = bytes.data();
    for (const std::uint16_t sample : plane->data) {
      *next++ = static_cast<std::uint8_t>(sample);
      if (wide) *next++ = static_cast<std::uint8_t>(sample >> 8);
    }
    output.write(bytes.data(), bytes.size());
  }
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
