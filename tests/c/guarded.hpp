// Memory with an inaccessible page at one end, so that any stray access ends the test.
#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <cstring>
#include <memory>

#include "check/support/levels.hpp"
#include "pelnet/pelnet.h"
#include "support/support.hpp"

namespace test {

class Guarded {
 public:
  /// The bytes touch the page before them, or the one after.
  Guarded(std::size_t size, bool at_start) {
    const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
    const std::size_t inner = (size + page - 1) / page * page, total = inner + 2 * page;
    void* const mapped = mmap(nullptr, total, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(mapped != MAP_FAILED);
    pages_.reset(mapped, [total](void* own) { munmap(own, total); });
    data = static_cast<std::uint8_t*>(mapped) + page;
    REQUIRE(mprotect(data, inner, PROT_READ | PROT_WRITE) == 0);
    data += at_start ? 0 : inner - size;
  }

  std::uint8_t* data;

 private:
  std::shared_ptr<void> pages_;
};

struct Shape {
  int width, height, bit_depth;
  int shift_x = -1, shift_y = 0;  ///< a negative one gives luma alone
};

/// The samples follow from `seed`, and include extremes. Strides, their signs and the guarded ends
/// follow from `layout`, and so must not change any result.
struct GuardedPicture : pelnet_picture {
  GuardedPicture(const Shape& shape, int seed, Random& layout, int peak = 0) : pelnet_picture() {
    bit_depth = shape.bit_depth;
    const int bytes = bit_depth > 8 ? 2 : 1;
    Random content(static_cast<std::uint64_t>(seed));
    for (int p = 0; p < (shape.shift_x < 0 ? 1 : 3); ++p) {
      const int w = pelnet::detail::ceil_div(shape.width, p > 0 ? 1 << shape.shift_x : 1);
      const int h = pelnet::detail::ceil_div(shape.height, p > 0 ? 1 << shape.shift_y : 1);
      const int stride = (w + layout.between(0, 3)) * bytes;
      const auto size = static_cast<std::size_t>(stride * (h - 1) + w * bytes);
      std::uint8_t* const first = memory_.emplace_back(size, layout.between(0, 1) == 0).data;
      std::memset(first, layout.between(0, 255), size);
      planes[p] = {first, stride, w, h, bytes};
      if (layout.between(0, 2) == 0) planes[p] = {first + stride * (h - 1), -stride, w, h, bytes};
      for (int i = 0; i < w * h; ++i) {
        const int value = extreme(content, 0, peak > 0 ? peak : (1 << bit_depth) - 1);
        std::memcpy(at(p, i), &value, static_cast<std::size_t>(bytes));
      }
    }
  }

  std::vector<std::uint16_t> samples() const {
    std::vector<std::uint16_t> all;
    for (int p = 0; p < 3; ++p) {
      for (int i = 0; i < planes[p].width * planes[p].height; ++i)
        std::memcpy(&all.emplace_back(), at(p, i),
                    static_cast<std::size_t>(planes[p].sample_bytes));
    }
    return all;
  }

 private:
  std::uint8_t* at(int p, int index) const {
    const pelnet_plane& plane = planes[p];
    return static_cast<std::uint8_t*>(plane.data) + index / plane.width * plane.stride +
           index % plane.width * plane.sample_bytes;
  }

  std::vector<Guarded> memory_;
};

}  // namespace test
