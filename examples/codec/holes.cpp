#include "codec/holes.hpp"

namespace pelnet::codec {

HoleMask find_holes(const ConstView& luma) {
  HoleMask holes;
  for (int y = 0; y < luma.height; ++y) {
    for (int x = 0; x < luma.width; ++x) holes.push_back(luma.at(x, y) == 0 ? 1 : 0);
  }
  return holes;
}

// A hole takes its value from a picture of half the size, whose own holes are filled likewise.
void fill_holes(const View& luma) {
  if (luma.width == 1 && luma.height == 1) return;
  const int width = (luma.width + 1) / 2, height = (luma.height + 1) / 2;
  std::vector<Sample> samples(static_cast<std::size_t>(width) * static_cast<std::size_t>(height));
  const View half{samples.data(), width, width, height};
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      int sum = 0, count = 0;
      for (int i = 0; i < 4; ++i) {
        const int value = luma.at(std::min(2 * x + i % 2, luma.width - 1),
                                  std::min(2 * y + i / 2, luma.height - 1));
        sum += value;
        count += value != 0 ? 1 : 0;
      }
      half.at(x, y) = static_cast<Sample>(count > 0 ? (sum + count / 2) / count : 0);
    }
  }
  fill_holes(half);
  for (int y = 0; y < luma.height; ++y) {
    for (int x = 0; x < luma.width; ++x) {
      if (luma.at(x, y) == 0) luma.at(x, y) = half.at(x / 2, y / 2);
    }
  }
}

bool copy_holes(const Slice& slice, const Rect& area, const ConstView& from, const View& to) {
  if (slice.picture.holes.empty()) return false;
  bool any = false;
  for (int y = 0; y < area.height; ++y) {
    for (int x = 0; x < area.width; ++x) {
      if (!is_hole(slice, area.x + x, area.y + y)) continue;
      to.at(x, y) = from.at(x, y);
      any = true;
    }
  }
  return any;
}

void punch_holes(const HoleMask& holes, const Header& header, Frame& frame) {
  const View luma = frame.plane(0);
  const std::uint8_t* hole = holes.data();
  for (int y = 0; y < header.height; ++y) {
    for (int x = 0; x < header.width; ++x) {
      luma.at(x, y) = *hole++ != 0 ? Sample{0} : std::max(luma.at(x, y), Sample{1});
    }
  }
}

}  // namespace pelnet::codec
