// The scan orders, which are built at compile time.
#include "codec/residual.hpp"

#include "codec/hot.hpp"

namespace pelnet::codec {
namespace {

/// Calls `visit(x, y)` for each position of a square, in up-right diagonal order.
template <class Visit>
constexpr void each_diagonal_position(int side, const Visit& visit) {
  for (int diagonal = 0; diagonal < 2 * side - 1; ++diagonal) {
    const int first_x = std::max(0, diagonal - side + 1);
    const int last_x = std::min(diagonal, side - 1);
    for (int x = first_x; x <= last_x; ++x) visit(x, diagonal - x);
  }
}

/// The groups of a block come in diagonal order, and so do the positions in each group.
template <int size>
struct Scan {
  Position positions[size * size] = {};

  constexpr Scan() {
    int count = 0;
    each_diagonal_position(size / group_side, [&](int group_x, int group_y) {
      each_diagonal_position(group_side, [&](int x, int y) {
        positions[count++] = {static_cast<std::uint8_t>(group_side * group_x + x),
                              static_cast<std::uint8_t>(group_side * group_y + y)};
      });
    });
  }
};
template <int size>
constexpr Scan<size> scan_table;

}  // namespace

const Position* scan_of(int size) {
  return with_side(size, [](auto n) { return &scan_table<n>.positions[0]; });
}

}  // namespace pelnet::codec
