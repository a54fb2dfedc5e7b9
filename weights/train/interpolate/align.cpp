// For training: the interpolator's own motion search and alignment, on one 8-bit luma plane.
#include "pelnet/tools/interpolate/align.hpp"

/// The sides are multiples of 8. `out` has 8 words more on every side.
extern "C" void align(const std::uint8_t* first, const std::uint8_t* second, int width, int height,
                      std::int32_t* out) {
  using namespace pelnet::detail;
  using namespace pelnet::detail::interpolation;
  Arena counter;
  const MotionSearch unused(counter, width, height);
  std::vector<std::byte> memory(counter.size());
  Arena arena(memory);
  MotionSearch motion(arena, width, height);
  const pelnet::Plane<const std::uint8_t> a{first, width, width, height},
      b{second, width, width, height};
  const auto field = motion.search(width, height, LumaRows<std::uint8_t>{{a, b}, 8, 0, 0}, {});
  const int stride = width + 2 * block;
  Alignment<std::uint8_t>{{a, b}, 8, 0, 0, {0, 0, width, height}, field}.run(
      out + block * stride + block, stride, {});
}
