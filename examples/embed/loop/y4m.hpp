// Reads and writes just enough of Y4M, which is 4:2:0 at 8 or 10 bits.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <istream>
#include <optional>
#include <ostream>
#include <sstream>
#include <string>

#include "frame.hpp"

namespace host::y4m {

inline constexpr std::string_view signature = "YUV4MPEG2 ";
inline constexpr std::string_view frame_marker = "FRAME";

/// Reads the header line, and returns its tags, which follow the signature.
inline std::string read_tags(std::istream& in) {
  std::string line;
  std::getline(in, line);
  if (line.compare(0, signature.size(), signature) != 0) {
    throw std::runtime_error("the input is not Y4M");
  }
  return line.substr(signature.size());
}

inline void write_tags(std::ostream& out, const std::string& tags) {
  out << signature << tags << '\n';
}

/// Returns the number in a tag such as "W1920". One that is out of range stays out of range.
inline int parse_side(const std::string& tag) {
  const long side = std::strtol(tag.c_str() + 1, nullptr, 10);
  return static_cast<int>(std::clamp(side, 0L, pelnet::max_picture_side + 1L));
}

/// These tags differ only in the chroma siting, which the host passes on unchanged.
inline bool is_8_bit_420(const std::string& tag) {
  return tag == "C420" || tag == "C420jpeg" || tag == "C420mpeg2" || tag == "C420paldv";
}

inline Format parse_tags(const std::string& tags, int max_pixels = pelnet::max_picture_samples) {
  Format format;
  std::istringstream words(tags);
  std::string tag;
  while (words >> tag) {
    if (tag[0] == 'W') format.width = parse_side(tag);
    if (tag[0] == 'H') format.height = parse_side(tag);
    if (tag == "C420p10") {
      format.bit_depth = 10;
    } else if (tag[0] == 'C' && !is_8_bit_420(tag)) {
      throw std::runtime_error("the clip is " + tag + ", not 4:2:0 of 8 or 10 bits");
    }
  }
  if (std::min(format.width, format.height) < 1 ||
      std::max(format.width, format.height) > pelnet::max_picture_side ||
      std::int64_t{format.width} * format.height > pelnet::max_picture_samples) {
    throw std::runtime_error("the clip's size is missing or too large");
  }
  if (format.width * format.height > max_pixels) {
    throw std::runtime_error("a picture of " + std::to_string(format.width) + "x" +
                             std::to_string(format.height) + " has more than --max-pixels");
  }
  return format;
}

/// The result grows only as bytes arrive, so that a header alone cannot claim memory.
inline Bytes read_frame_bytes(std::istream& in, std::size_t count) {
  constexpr std::size_t first_part = 1 << 22;
  Bytes bytes;
  while (bytes.size() < count) {
    const std::size_t held = bytes.size();
    bytes.resize(std::min(count, std::max(2 * held, first_part)));
    const auto wanted = static_cast<std::streamsize>(bytes.size() - held);
    if (!in.read(reinterpret_cast<char*>(&bytes[held]), wanted)) {
      throw std::runtime_error("the clip's last frame is cut short");
    }
  }
  return bytes;
}

/// Returns nothing at the end of the clip. Samples of over 8 bits are two bytes, the low one first.
inline std::optional<Frame> read_frame(std::istream& in, const Format& format) {
  std::string line;
  if (!std::getline(in, line)) return std::nullopt;
  if (line.compare(0, frame_marker.size(), frame_marker) != 0) {
    throw std::runtime_error("a frame does not start with FRAME");
  }
  const bool wide = format.bit_depth > 8;
  const Bytes bytes = read_frame_bytes(in, format.sample_count() * (wide ? 2 : 1));
  Frame frame(format);
  const int peak = (1 << frame.format.bit_depth) - 1;
  for (std::size_t i = 0; i < frame.samples.size(); ++i) {
    const int sample = wide ? bytes[2 * i] | (bytes[2 * i + 1] << 8) : bytes[i];
    if (sample > peak) throw std::runtime_error("a sample exceeds the bit depth");
    frame.samples[i] = static_cast<std::uint16_t>(sample);
  }
  return frame;
}

inline void write_frame(std::ostream& out, const Frame& frame) {
  std::string bytes(frame_marker);
  bytes += '\n';
  for (const std::uint16_t sample : frame.samples) {
    bytes += static_cast<char>(sample);
    if (frame.format.bit_depth > 8) bytes += static_cast<char>(sample >> 8);
  }
  out << bytes;
}

}  // namespace host::y4m
