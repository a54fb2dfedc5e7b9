// Reads and writes just enough of Y4M, which is 4:2:0 at 8 or 10 bits.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <istream>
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

inline Format parse_tags(const std::string& tags) {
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
  return format;
}

/// Returns false at the end of the clip. Samples of over 8 bits are two bytes, the low one first.
inline bool read_frame(std::istream& in, Frame& frame) {
  std::string line;
  if (!std::getline(in, line)) return false;
  if (line.compare(0, frame_marker.size(), frame_marker) != 0) {
    throw std::runtime_error("a frame does not start with FRAME");
  }
  const bool wide = frame.format.bit_depth > 8;
  Bytes bytes(frame.samples.size() * (wide ? 2 : 1));
  if (!in.read(reinterpret_cast<char*>(bytes.data()), static_cast<std::streamsize>(bytes.size()))) {
    throw std::runtime_error("the clip's last frame is cut short");
  }
  const int peak = (1 << frame.format.bit_depth) - 1;
  for (std::size_t i = 0; i < frame.samples.size(); ++i) {
    const int sample = wide ? bytes[2 * i] | (bytes[2 * i + 1] << 8) : bytes[i];
    if (sample > peak) throw std::runtime_error("a sample exceeds the bit depth");
    frame.samples[i] = static_cast<std::uint16_t>(sample);
  }
  return true;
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
