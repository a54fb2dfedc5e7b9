// This is the WebAssembly part of the web page. It is plain C++, and page.js calls filter_rgba().
#include <algorithm>
#include <cstdint>
#include <vector>

#include "pelnet/model/embedded.hpp"
#include "pelnet/models/loop_filter_fast_v2.h"
#include "pelnet/tools/loop_filter.hpp"

namespace {

constexpr int bytes_per_pixel = 4;

/// Returns JPEG's luma, with the weights of BT.601 in 16 fractional bits.
std::uint8_t luma_of(const std::uint8_t* rgb) {
  return static_cast<std::uint8_t>((19595 * rgb[0] + 38470 * rgb[1] + 7471 * rgb[2] + 32768) >> 16);
}

pelnet::Status filter_luma(std::uint8_t* pixels, int width, int height, int qp) {
  static const pelnet::Result<pelnet::LoopFilter> filter =
      pelnet::LoopFilter::create(pelnet::embedded_model(pelnet_model_loop_filter_fast_v2));
  if (!filter) return filter.status();

  std::vector<std::uint8_t> before(static_cast<std::size_t>(width) *
                                   static_cast<std::size_t>(height));
  for (std::size_t i = 0; i < before.size(); ++i) before[i] = luma_of(pixels + bytes_per_pixel * i);

  std::vector<std::uint8_t> after(before.size());
  std::vector<std::byte> scratch(filter->scratch_size());
  const pelnet::Plane<const std::uint8_t> in{before.data(), width, width, height};
  const pelnet::Plane<std::uint8_t> out{after.data(), width, width, height};
  constexpr int bit_depth = 8;
  PELNET_TRY(filter->apply(in, out, bit_depth, qp, scratch));

  // Adding the same number to red, green and blue changes luma by that much, and keeps the chroma.
  for (std::size_t i = 0; i < before.size(); ++i) {
    const int correction = after[i] - before[i];
    std::uint8_t* const rgb = pixels + bytes_per_pixel * i;
    for (int c = 0; c < 3; ++c)
      rgb[c] = static_cast<std::uint8_t>(std::clamp(rgb[c] + correction, 0, 255));
  }
  return {};
}

}  // namespace

/// Filters the luma of a canvas's pixels in place. Returns null, or the message of an error, which
/// stays valid until the next call.
extern "C" const char* filter_rgba(std::uint8_t* pixels, int width, int height, int qp) {
  static pelnet::Status status;
  status = filter_luma(pixels, width, height, qp);
  return status ? nullptr : status.message();
}
