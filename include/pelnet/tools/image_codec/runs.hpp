// The framing of stream version 2. A run is the output of one range encoder. It is stored after its
// length in bytes, which is an unsigned LEB128 number.
#pragma once

#include "pelnet/tools/image_codec/stream.hpp"

namespace pelnet::detail::image {

/// Each byte of a length holds 7 of its bits, lowest first. The top bit says that more bytes
/// follow.
inline constexpr int length_digit_bits = 7;
inline constexpr std::uint8_t length_continues = 1 << length_digit_bits;
inline constexpr int most_length_bytes = 5;

struct Run {
  const std::uint8_t* data;
  std::size_t size;
};

inline void put_run(Payload& out, Run run) {
  std::size_t rest = run.size;
  while (rest >= length_continues) {
    out.put_byte(static_cast<std::uint8_t>(rest | length_continues));
    rest >>= length_digit_bits;
  }
  out.put_byte(static_cast<std::uint8_t>(rest));
  out.put(run.data, run.size);
}

/// This is a view of consecutive runs, which may be damaged.
struct Runs {
  const std::uint8_t* data;
  std::size_t size;

  /// Returns a run, counting from 0. If this succeeds, it succeeds for every earlier run too.
  Result<Run> find(int index) const {
    std::size_t position = 0;
    for (int i = 0; i < index; ++i) PELNET_TRY(read_run(position).status());
    return read_run(position);
  }

  /// Reads the run that starts at `position`, and moves `position` past it.
  Result<Run> read_run(std::size_t& position) const {
    std::uint64_t length = 0;
    bool continues = true;
    for (int digit = 0; continues && digit < most_length_bytes && position < size; ++digit) {
      const std::uint64_t byte = data[position];
      ++position;
      length |= (byte % length_continues) << (length_digit_bits * digit);
      continues = byte >= length_continues;
    }
    if (continues || length > size - position)
      return Status(Error::bad_data, "the coded data ends too soon");
    const Run run{data + position, static_cast<std::size_t>(length)};
    position += run.size;
    return run;
  }
};

}  // namespace pelnet::detail::image
