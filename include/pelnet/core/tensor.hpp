// Views of arrays with any number of axes, as a network's inputs and outputs are.
#pragma once

#include <algorithm>
#include <charconv>
#include <vector>

#include "pelnet/core/plane.hpp"

namespace pelnet {

struct TensorShape {
  static constexpr int max_rank = 8;

  int rank = 0;
  int sides[max_rank] = {};

  TensorShape() = default;
  /// Sides beyond `max_rank` make a shape that every call refuses.
  TensorShape(std::initializer_list<int> list) : rank(static_cast<int>(list.size())) {
    std::copy_n(list.begin(), std::min(rank, max_rank), sides);
  }

  /// Returns the product of the sides in [first, last). By default that counts all elements.
  std::size_t count(int first = 0, int last = max_rank) const {
    std::size_t product = 1;
    for (int a = first; a < std::min(last, rank); ++a)
      product *= static_cast<std::size_t>(sides[a]);
    return product;
  }
  bool operator==(const TensorShape& other) const {
    return rank == other.rank && std::equal(sides, sides + std::min(rank, max_rank), other.sides);
  }
  bool operator!=(const TensorShape& other) const { return !(*this == other); }
};

/// Strides count elements, and may be negative. An input's may also be 0, which repeats a value. A
/// plane of one QP then takes no memory.
template <class T>
struct TensorView {
  T* data = nullptr;
  TensorShape shape;
  std::ptrdiff_t strides[TensorShape::max_rank] = {};

  TensorView() = default;
  /// Views an array without gaps, whose last axis runs fastest.
  TensorView(T* elements, const TensorShape& sides) : data(elements), shape(sides) {
    for (int a = 0; a < std::min(shape.rank, TensorShape::max_rank); ++a)
      strides[a] = static_cast<std::ptrdiff_t>(shape.count(a + 1));
  }
};

/// A view of the caller's list, for the length of one call. It owns nothing.
template <class T>
class ListView {
 public:
  ListView(const T* data, std::size_t size) : data_(data), size_(size) {}
  ListView(const std::initializer_list<T>& list) : ListView(list.begin(), list.size()) {}
  ListView(const std::vector<T>& list) : ListView(list.data(), list.size()) {}

  std::size_t size() const { return size_; }
  const T& operator[](std::size_t index) const { return data_[index]; }

 private:
  const T* data_;
  std::size_t size_;
};

namespace detail {

/// Spells a shape for a message, such as 1x3x64x64, without allocating.
class ShapeText {
 public:
  PELNET_COLD explicit ShapeText(const TensorShape& shape) {
    char* end = text_;
    for (int a = 0; a < std::min(shape.rank, TensorShape::max_rank); ++a) {
      if (a > 0) *end++ = 'x';
      end = std::to_chars(end, std::end(text_), shape.sides[a]).ptr;
    }
    length_ = static_cast<std::size_t>(end - text_);
  }
  operator std::string_view() const {
    return length_ > 0 ? std::string_view(text_, length_) : "one number";
  }

 private:
  /// An int takes at most 11 characters, and the x takes one more.
  char text_[12 * TensorShape::max_rank];
  std::size_t length_;
};

/// Returns whether a shape has 1 to `most` elements, and so can be counted without overflow.
inline bool sane(const TensorShape& shape, std::int64_t most = max_picture_samples) {
  if (shape.rank < 0 || shape.rank > TensorShape::max_rank) return false;
  for (int a = 0; a < shape.rank; ++a) {
    if (shape.sides[a] < 1 || shape.sides[a] > most) return false;
    most /= shape.sides[a];
  }
  return true;
}

}  // namespace detail
}  // namespace pelnet
