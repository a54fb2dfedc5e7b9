// Cameras store a picture as the sensor lay, and say in its Exif block how to turn it.
#include "command/io/codecs.hpp"

namespace pelnet::io {

int exif_orientation(std::string_view tiff) {
  const bool little = tiff.substr(0, 2) == "II";
  const auto number = [&](std::uint64_t at, std::size_t bytes) {
    std::uint64_t value = 0;
    for (std::size_t i = 0; i < bytes && at + bytes <= tiff.size(); ++i)
      value = value << 8 | static_cast<std::uint8_t>(
                               tiff[static_cast<std::size_t>(at) + (little ? bytes - 1 - i : i)]);
    return value;
  };
  constexpr std::uint64_t orientation_tag = 0x0112, long_type = 4, entry_bytes = 12;
  const std::uint64_t directory = number(4, 4);
  for (std::uint64_t i = 0; i < number(directory, 2); ++i) {
    const std::uint64_t entry = directory + 2 + i * entry_bytes;
    if (number(entry, 2) != orientation_tag) continue;
    const std::uint64_t value = number(entry + 8, number(entry + 2, 2) == long_type ? 4 : 2);
    if (value >= 1 && value <= 8) return static_cast<int>(value);
  }
  return 1;
}

void make_upright(Frame& frame, int orientation) {
  if (orientation == 1) return;
  const bool transposed = orientation >= 5;
  // Of the stored picture's axes.
  const bool flip_x = orientation == 2 || orientation == 3 || orientation >= 7;
  const bool flip_y = orientation == 3 || orientation == 4 || orientation == 6 || orientation == 7;
  if (transposed) std::swap(frame.format.width, frame.format.height);
  for (Samples* plane : {frame.planes, frame.planes + 1, frame.planes + 2, &frame.alpha}) {
    if (plane->empty()) continue;
    Samples upright(frame.format.width, frame.format.height);
    const auto from = plane->view(), to = upright.view();
    for (int y = 0; y < to.height; ++y) {
      for (int x = 0; x < to.width; ++x) {
        const int u = transposed ? y : x, v = transposed ? x : y;
        to.at(x, y) = from.at(flip_x ? from.width - 1 - u : u, flip_y ? from.height - 1 - v : v);
      }
    }
    *plane = std::move(upright);
  }
}

}  // namespace pelnet::io
