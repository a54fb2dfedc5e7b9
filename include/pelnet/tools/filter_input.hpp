// What a host gives an imported filter besides the decoded picture
// (docs/reference/imported_filters.md).
#pragma once

#include <string>
#include <string_view>

#include "pelnet/tools/loop_filter/untyped.hpp"

namespace pelnet {

/// Describes a further input that a filter needs.
struct FilterPort {
  std::string name;
  /// A picture has samples, which scale with their bit depth. Any other input is a number or a map
  /// of numbers, which count as they are.
  bool is_picture = false;
};

/// A further input of one call, such as the prediction or a map of QPs. `name` is the one that was
/// chosen at import. Both the name and the samples are only viewed, and not copied.
class FilterInput {
 public:
  FilterInput() = default;

  /// A picture has the luma size of the decoded one. Its sample type, bit depth and chroma format
  /// are its own.
  template <class T>
  FilterInput(std::string_view name, const Picture<T>& picture)
      : data_{name, detail::filter::InputKind::picture, detail::filter::untyped_samples(picture)} {}

  /// A map has one number for each square of `block` luma samples a side, and covers the picture.
  /// `block` is a power of two. T is an integer of 8 or 16 bits, or std::int32_t. Numbers beyond
  /// ±65535 count as that limit.
  template <class T>
  FilterInput(std::string_view name, const Plane<T>& map, int block)
      : data_{name, detail::filter::InputKind::map, detail::filter::untyped_numbers(map), block} {}

  /// One number stands for a map that has it everywhere.
  FilterInput(std::string_view name, int number) {
    data_.name = name;
    data_.number = number;
  }

  /// This is not part of the stable interface.
  const detail::filter::InputData& data() const { return data_; }

 private:
  detail::filter::InputData data_;
};

}  // namespace pelnet
