// Just enough of Y4M: 4:2:0 at 8 or 10 bits.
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

/// From the header line after its signature.
inline Format parse(const std::string& tags) {
  Format format;
  std::istringstream words(tags);
  for (std::string word; words >> word;) {
    const auto number = [&] {
      return static_cast<int>(std::clamp(std::strtol(&word[1], nullptr, 10), 0L, 1L << 20));
    };
    if (word[0] == 'W') format.width = number();
    if (word[0] == 'H') format.height = number();
    if (word == "C420p10") {
      format.bit_depth = 10;
    } else if (word[0] == 'C' && word != "C420" && word != "C420jpeg" && word != "C420mpeg2" &&
               word != "C420paldv") {
      throw std::runtime_error("the clip is " + word + ", not 4:2:0 of 8 or 10 bits");
    }
  }
  if (std::min(format.width, format.height) < 1 ||
      std::max(format.width, format.height) > pelnet::max_picture_side ||
      std::int64_t{format.width} * format.height > pelnet::max_picture_samples) {
    throw std::runtime_error("the clip's size is missing or too large");
  }
  return format;
}

inline std::string read_tags(std::istream& in) {
  std::string line;
  std::getline(in, line);
  if (line.compare(0, signature.size(), signature) != 0)
    throw std::runtime_error("the input is not Y4M");
  return line.substr(signature.size());
}

/// False at the end of the clip.
inline bool read(std::istream& in, Frame& frame) {
  std::string line;
  if (!std::getline(in, line)) return false;
  if (line.compare(0, 5, "FRAME") != 0)
    throw std::runtime_error("a frame does not start with FRAME");
  const std::size_t each = frame.format.bit_depth > 8 ? 2 : 1;
  Bytes bytes(frame.samples.size() * each);
  if (!in.read(reinterpret_cast<char*>(bytes.data()), static_cast<std::streamsize>(bytes.size())))
    throw std::runtime_error("the clip's last frame is cut short");
  for (std::size_t i = 0; i < frame.samples.size(); ++i) {
    const int sample = each == 1 ? bytes[i] : bytes[2 * i] | bytes[2 * i + 1] << 8;
    if (sample >> frame.format.bit_depth != 0)
      throw std::runtime_error("a sample exceeds the bit depth");
    frame.samples[i] = static_cast<std::uint16_t>(sample);
  }
  return true;
}

inline void write(std::ostream& out, const Frame& frame) {
  std::string bytes = "FRAME\n";
  for (const std::uint16_t sample : frame.samples) {
    bytes += static_cast<char>(sample);
    if (frame.format.bit_depth > 8) bytes += static_cast<char>(sample >> 8);
  }
  out << bytes;
}

}  // namespace host::y4m
