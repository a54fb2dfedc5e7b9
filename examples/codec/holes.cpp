#include "codec/holes.hpp"

namespace pelnet::codec {
namespace {

/// Returns the mean of the 2x2 samples from (x, y) that are no holes, or a hole if all four are.
Sample mean_without_holes(const ConstView& luma, int x, int y) {
  int sum = 0;
  int count = 0;
  for (const int row : {y, std::min(y + 1, luma.height - 1)}) {
    for (const int column : {x, std::min(x + 1, luma.width - 1)}) {
      const int value = luma.at(column, row);
      if (value == hole_value) continue;
      sum += value;
      ++count;
    }
  }
  if (count == 0) return hole_value;
  return static_cast<Sample>((sum + count / 2) / count);
}

}  // namespace

HoleMask find_holes(const ConstView& luma) {
  HoleMask holes;
  for (int y = 0; y < luma.height; ++y) {
    for (int x = 0; x < luma.width; ++x) holes.push_back(luma.at(x, y) == hole_value ? 1 : 0);
  }
  return holes;
}

// This is push-pull inpainting. A hole takes its value from a picture of half the size, whose own
// holes are filled in the same way.
void fill_holes(const View& luma) {
  if (luma.width == 1 && luma.height == 1) return;
  const int width = (luma.width + 1) / 2;
  const int height = (luma.height + 1) / 2;
  std::vector<Sample> samples(static_cast<std::size_t>(width) * static_cast<std::size_t>(height));
  const View half{samples.data(), width, width, height};
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) half.at(x, y) = mean_without_holes(luma, 2 * x, 2 * y);
  }
  fill_holes(half);
  for (int y = 0; y < luma.height; ++y) {
    for (int x = 0; x < luma.width; ++x) {
      if (luma.at(x, y) == hole_value) luma.at(x, y) = half.at(x / 2, y / 2);
    }
  }
}

bool copy_under_holes(const Slice& slice, const Rect& area, const ConstView& from, const View& to) {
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

void restore_holes(const HoleMask& holes, const Header& header, Frame& frame) {
  constexpr Sample lowest_valid = hole_value + 1;
  const View luma = frame.plane(0);
  const Plane<const std::uint8_t> mask{holes.data(), header.width, header.width, header.height};
  for (int y = 0; y < mask.height; ++y) {
    for (int x = 0; x < mask.width; ++x) {
      Sample& sample = luma.at(x, y);
      sample = mask.at(x, y) != 0 ? hole_value : std::max(sample, lowest_valid);
    }
  }
}

}  // namespace pelnet::codec
