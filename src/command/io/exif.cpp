// Cameras store a picture as the sensor lay, and say in its Exif block how to turn it.
#include "command/io/codecs.hpp"

namespace pelnet::io {

int exif_orientation(std::string_view tiff) {
  const bool little_endian = tiff.substr(0, 2) == "II";
  // A number that lies beyond the block reads as 0.
  const auto number = [&](std::uint64_t at, std::size_t bytes) {
    std::uint64_t value = 0;
    if (at + bytes > tiff.size()) return value;
    for (std::size_t i = 0; i < bytes; ++i) {
      const std::size_t offset = little_endian ? bytes - 1 - i : i;
      value = (value << 8) | static_cast<std::uint8_t>(tiff[static_cast<std::size_t>(at) + offset]);
    }
    return value;
  };
  // The header's second word points to a directory, which is a count and then its entries. An entry
  // has a tag at byte 0, a type at byte 2 and a value at byte 8.
  constexpr std::uint64_t orientation_tag = 0x0112;
  constexpr std::uint64_t long_type = 4;
  constexpr std::uint64_t entry_bytes = 12;
  const std::uint64_t directory = number(4, 4);
  const std::uint64_t entry_count = number(directory, 2);
  for (std::uint64_t i = 0; i < entry_count; ++i) {
    const std::uint64_t entry = directory + 2 + i * entry_bytes;
    if (number(entry, 2) != orientation_tag) continue;
    const std::size_t value_bytes = number(entry + 2, 2) == long_type ? 4 : 2;
    const std::uint64_t value = number(entry + 8, value_bytes);
    if (value >= 1 && value <= 8) return static_cast<int>(value);
  }
  return upright_orientation;
}

void make_upright(Frame& frame, int orientation) {
  if (orientation == upright_orientation) return;
  const bool transposed = is_transposed(orientation);
  // These flip the axes of the stored picture.
  const bool flip_x = orientation == 2 || orientation == 3 || orientation >= 7;
  const bool flip_y = is_upside_down(orientation) || orientation == 6 || orientation == 7;
  if (transposed) std::swap(frame.format.width, frame.format.height);
  for (Samples* plane : {&frame.planes[0], &frame.planes[1], &frame.planes[2], &frame.alpha}) {
    if (plane->empty()) continue;
    Samples upright(plane->width, plane->height);
    if (transposed) std::swap(upright.width, upright.height);
    const auto from = plane->view();
    const auto to = upright.view();
    for (int y = 0; y < to.height; ++y) {
      for (int x = 0; x < to.width; ++x) {
        int stored_x = transposed ? y : x;
        int stored_y = transposed ? x : y;
        if (flip_x) stored_x = from.width - 1 - stored_x;
        if (flip_y) stored_y = from.height - 1 - stored_y;
        to.at(x, y) = from.at(stored_x, stored_y);
      }
    }
    *plane = std::move(upright);
  }
}

}  // namespace pelnet::io
