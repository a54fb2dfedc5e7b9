// A sequence of byte strings, each after its length as an unsigned LEB128 number.
#pragma once

#include "pelnet/tools/image_codec/stream.hpp"

namespace pelnet::detail::image {

inline constexpr int length_digit_bits = 7, longest_length = 5;
inline constexpr std::uint8_t more_digits = 1 << length_digit_bits;

struct Run {
  const std::uint8_t* data;
  std::size_t size;
};

inline void put_run(Payload& out, Run run) {
  for (std::size_t rest = run.size;; rest >>= length_digit_bits) {
    const auto digit = static_cast<std::uint8_t>(rest < more_digits ? rest : rest | more_digits);
    out.put(&digit, 1);
    if (rest < more_digits) break;
  }
  out.put(run.data, run.size);
}

struct Runs {
  const std::uint8_t* data;
  std::size_t size;

  Result<Run> find(int wanted) const {
    for (std::size_t at = 0;; --wanted) {
      std::uint64_t length = 0;
      bool more = true;
      for (int digit = 0; more && at < size && digit < longest_length; ++digit, ++at) {
        length |= (data[at] & (more_digits - std::uint64_t{1})) << (length_digit_bits * digit);
        more = data[at] >= more_digits;
      }
      if (more || length > size - at)
        return Status(Error::bad_data, "the coded data ends too soon");
      if (wanted == 0) return Run{data + at, static_cast<std::size_t>(length)};
      at += static_cast<std::size_t>(length);
    }
  }
};

}  // namespace pelnet::detail::image
