// Limits the work of one call of a model. A layer without weights can pad, enlarge, pool or
// multiply at no cost in the file, so without a limit a few hundred bytes could keep the host busy
// for hours on a tiny input.
//
// Work counts operations. An operation is about the time of one multiply-add in a vector. Counts
// are doubles, since a hostile model overflows 64 bits.
#pragma once

#include <algorithm>

#include "pelnet/core/result.hpp"

namespace pelnet::detail {

/// Making one sample of a row counts as this many operations, beside the step's own.
inline constexpr double work_of_sample = 16;
/// Reading or writing one element of a whole tensor does, since that is seldom in the cache.
inline constexpr double work_of_element = 32;

/// `input_elements` is the number of samples in all inputs, and `file_values` that of the numbers
/// in the model's tensors.
inline Status check_work(double work, double input_elements, double file_values) {
  // Any model may take about a second.
  constexpr double for_any_call = 1ULL << 34;
  // Each element may pass through many layers without weights.
  constexpr double for_each_element = 1 << 16;
  // Each weight may be used at 16 times the input's resolution along both axes.
  constexpr double uses_of_a_value = 256;
  // A tiny input counts as this many elements more, since a generator makes a picture from a few.
  constexpr double further_elements = 4096;
  // Attention relates each element to each other, in a tensor of at most 2^28 elements.
  constexpr double for_each_pair = 1024;
  constexpr double most_pairs = 1 << 28;

  const double per_element = for_each_element + uses_of_a_value * file_values;
  const double pairs = std::min(input_elements * input_elements, most_pairs);
  const double limit =
      for_any_call + (input_elements + further_elements) * per_element + pairs * for_each_pair;
  if (work <= limit) return {};
  constexpr double most_printed = 1ULL << 62;
  return Status(
      Error::unsupported, "the model would do too much work for its weights and an input of ",
      static_cast<long long>(std::min(input_elements, most_printed)),
      " samples: ", static_cast<long long>(std::min(work, most_printed)),
      " operations, where the limit is ", static_cast<long long>(std::min(limit, most_printed)));
}

}  // namespace pelnet::detail
