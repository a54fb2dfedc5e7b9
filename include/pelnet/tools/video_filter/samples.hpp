// Converts between the host's samples and the video filter's stored frames.
#pragma once

#include "pelnet/core/components.hpp"
#include "pelnet/tools/video_filter/frames.hpp"

namespace pelnet::detail::video {

/// The components that one stored frame holds. The last two are empty unless they are 4:2:0.
template <class T>
struct HostFrame {
  Component<T> luma;
  Component<T> cb;
  Component<T> cr;
};

/// Where the host's samples have their bits.
class SampleCoding {
 public:
  SampleCoding(int bit_depth, bool high_bits)
      : unused_bits_(16 - bit_depth), host_shift_(high_bits ? unused_bits_ : 0) {}

  /// A sample above the peak counts as the peak.
  Stored to_stored(std::uint16_t sample) const {
    const auto value = static_cast<std::uint16_t>(sample >> host_shift_);
    const auto peak = static_cast<std::uint16_t>(largest >> unused_bits_);
    return static_cast<Stored>((std::min(value, peak) << unused_bits_) - mid_grey);
  }

  /// Rounds to the nearest sample.
  std::uint16_t to_host(Stored stored) const {
    const int half = (1 << unused_bits_) >> 1;
    const auto most = static_cast<Stored>(largest - mid_grey - half);
    const auto value = static_cast<std::uint16_t>(std::min(stored, most) + mid_grey + half);
    return static_cast<std::uint16_t>(value >> unused_bits_ << host_shift_);
  }

 private:
  static constexpr int largest = 0xffff;
  static constexpr int mid_grey = 0x8000;

  int unused_bits_;
  int host_shift_;
};

/// Bytes are always 8-bit samples. Saying so lets the compiler turn the shifts into constants.
template <class T>
SampleCoding coding_of(const SampleCoding& coding) {
  return sizeof(T) == 1 ? SampleCoding(8, false) : coding;
}

/// Sets out[i] = value(i) for each i below `count`. Compilers vectorise the fixed groups at -O2,
/// since the local array cannot overlap what `value` reads.
template <class T, class Value>
void generate_row(int count, T* out, const Value& value) {
  constexpr int group = 32;
  int i = 0;
  for (; i + group <= count; i += group) {
    T values[group];
    for (int k = 0; k < group; ++k) values[k] = static_cast<T>(value(std::ptrdiff_t{i} + k));
    std::memcpy(out + i, values, sizeof values);
  }
  for (; i < count; ++i) out[i] = static_cast<T>(value(i));
}

/// The same for `count` pairs, whose two values come from two functions.
template <class First, class Second>
void generate_pairs(int count, Stored* out, const First& first, const Second& second) {
  constexpr int group = 16;
  std::ptrdiff_t i = 0;
  for (; i + group <= count; i += group) {
    Stored values[2 * group];
    for (std::ptrdiff_t k = 0; k < group; ++k) {
      values[2 * k] = first(i + k);
      values[2 * k + 1] = second(i + k);
    }
    std::memcpy(out + 2 * i, values, sizeof values);
  }
  for (; i < count; ++i) {
    out[2 * i] = first(i);
    out[2 * i + 1] = second(i);
  }
}

/// Returns a function that reads every `step`th sample from `row` on.
template <int step, class T>
auto reader(const T* row, const SampleCoding& coding) {
  return [row, coding](std::ptrdiff_t x) {
    return coding_of<T>(coding).to_stored(static_cast<std::uint16_t>(row[x * step]));
  };
}

template <class T>
void import_luma_row(const Component<const T>& from, int y, const SampleCoding& coding,
                     const Plane<Stored>& to) {
  const int width = from.plane.width;
  if (from.step == 1) {
    generate_row(width, to.row(y), reader<1>(from.plane.row(y), coding));
  } else {
    generate_row(width, to.row(y), reader<2>(from.plane.row(y), coding));
  }
  extend_row<1>(to.row(y), width, to.width);
}

template <class T>
void import_chroma_row(const HostFrame<const T>& from, int y, const SampleCoding& coding,
                       const Plane<Stored>& to) {
  const int pairs = from.cb.plane.width;
  const auto cb = reader<1>(from.cb.plane.row(y), coding);
  if (from.cb.step == 1) {
    generate_pairs(pairs, to.row(y), cb, reader<1>(from.cr.plane.row(y), coding));
  } else {
    generate_row(2 * pairs, to.row(y), cb);
  }
  extend_row<2>(to.row(y), 2 * pairs, to.width);
}

/// Stores a frame, with its margins. The chroma of a grey frame is left as it is.
template <class T>
void import_frame(const HostFrame<const T>& from, const SampleCoding& coding, const StoredFrame& to,
                  const Context& context) {
  const int height = from.luma.plane.height;
  const bool has_chroma = !from.cb.plane.empty();
  for_each_row(context, height, [&](int y) {
    import_luma_row(from.luma, y, coding, to.luma);
    if (has_chroma && y % 2 == 0) import_chroma_row(from, y / 2, coding, to.chroma);
  });
  extend_columns(to.luma, height, margin);
  if (has_chroma) extend_columns(to.chroma, from.cb.plane.height, margin / 2);
}

/// Writes `count` stored pairs to two rows of the host's samples, in groups as `generate_row` does.
template <class T>
void split_pairs(const Stored* pairs, int count, SampleCoding coding, T* first, T* second) {
  const auto sample = [pairs, coding](std::ptrdiff_t index) {
    return static_cast<T>(coding_of<T>(coding).to_host(pairs[index]));
  };
  constexpr int group = 32;
  std::ptrdiff_t i = 0;
  for (; i + group <= count; i += group) {
    T firsts[group];
    T seconds[group];
    for (std::ptrdiff_t k = 0; k < group; ++k) {
      firsts[k] = sample(2 * (i + k));
      seconds[k] = sample(2 * (i + k) + 1);
    }
    std::memcpy(first + i, firsts, sizeof firsts);
    std::memcpy(second + i, seconds, sizeof seconds);
  }
  for (; i < count; ++i) {
    first[i] = sample(2 * i);
    second[i] = sample(2 * i + 1);
  }
}

/// The strength at which the whole of the filter's change is applied.
inline constexpr int full_strength = 100;

/// Writes the decoded frame plus a share of the filter's change.
template <class T>
class FrameExport {
 public:
  FrameExport(const StoredFrame& decoded, const StoredFrame& filtered, const SampleCoding& coding,
              int strength)
      : decoded_(decoded), filtered_(filtered), coding_(coding), strength_(strength) {}

  void write(const HostFrame<T>& to, const Context& context) const {
    for_each_row(context, to.luma.plane.height, [&](int y) {
      write_row<1>(decoded_.luma.row(y), filtered_.luma.row(y), to.luma, y);
      if (!to.cb.plane.empty() && y % 2 == 0) write_chroma_row(to, y / 2);
    });
  }

 private:
  void write_chroma_row(const HostFrame<T>& to, int y) const {
    const Stored* const decoded = decoded_.chroma.row(y);
    const Stored* const filtered = filtered_.chroma.row(y);
    if (to.cb.step == 1 && strength_ == full_strength) {
      split_pairs(filtered, to.cb.plane.width, coding_, to.cb.plane.row(y), to.cr.plane.row(y));
      return;
    }
    if (to.cb.step == 1) {
      write_row<2>(decoded, filtered, to.cb, y);
      write_row<2>(decoded + 1, filtered + 1, to.cr, y);
      return;
    }
    Component<T> pairs{to.cb.plane};
    pairs.plane.width *= 2;
    write_row<1>(decoded, filtered, pairs, y);
  }

  /// Reads every `step`th stored value.
  template <int step>
  void write_row(const Stored* decoded, const Stored* filtered, const Component<T>& to,
                 int y) const {
    const SampleCoding coding = coding_;
    T* const out = to.plane.row(y);
    if (strength_ == full_strength && to.step == 1) {
      generate_row(to.plane.width, out, [filtered, coding](std::ptrdiff_t x) {
        return coding_of<T>(coding).to_host(filtered[x * step]);
      });
      return;
    }
    for (std::ptrdiff_t x = 0; x < to.plane.width; ++x) {
      const int change = (filtered[x * step] - decoded[x * step]) * strength_ / full_strength;
      const auto value = static_cast<Stored>(decoded[x * step] + change);
      out[x * to.step] = static_cast<T>(coding.to_host(value));
    }
  }

  StoredFrame decoded_;
  StoredFrame filtered_;
  SampleCoding coding_;
  int strength_;
};

}  // namespace pelnet::detail::video
