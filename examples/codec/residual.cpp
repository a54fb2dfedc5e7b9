#include "codec/residual.hpp"

#include "codec/hot.hpp"

namespace pelnet::codec {
namespace {

template <class Visit>
constexpr void each_diagonal_position(int side, const Visit& visit) {
  for (int sum = 0; sum < 2 * side - 1; ++sum) {
    for (int x = std::max(0, sum - side + 1); x <= std::min(sum, side - 1); ++x) visit(x, sum - x);
  }
}

template <int n>
struct Scan {
  Position positions[n * n] = {};

  constexpr Scan() {
    int count = 0;
    each_diagonal_position(n / 4, [&](int gx, int gy) {
      each_diagonal_position(4, [&](int x, int y) {
        positions[count++] = {static_cast<std::uint8_t>(4 * gx + x),
                              static_cast<std::uint8_t>(4 * gy + y)};
      });
    });
  }
};
template <int n>
constexpr Scan<n> scan_table;

}  // namespace

const Position* scan_of(int size) {
  return with_side(size, [](auto n) { return &scan_table<n>.positions[0]; });
}

}  // namespace pelnet::codec
