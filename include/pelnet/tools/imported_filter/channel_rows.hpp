// Moves a run of one channel between the host's planes and "values": words that hold one number of
// the network each. Nothing here has state, so several threads may move runs at once.
#pragma once

#include "pelnet/engine/run/transfer.hpp"
#include "pelnet/tools/imported_filter/sources.hpp"

namespace pelnet::detail::filter {

/// A run is `count` consecutive positions of a row, at most `transfer_chunk`. The first has its top
/// left at luma sample (x, y), which may be outside the picture.
struct LumaRun {
  int x;
  int y;
  int spacing;
  int count;
};

/// Fills `values` up to whole vectors. Beyond its edges, the picture repeats its outermost samples.
class ChannelReader {
 public:
  ChannelReader(const Sources& sources, Size picture) : sources_(sources), picture_(picture) {}

  void read(const Channel& channel, const Format& format, const LumaRun& run, Word* values) const {
    PELNET_ASSERT(run.count >= 1 && run.count <= transfer_chunk);
    const SourcePlane constant;
    const SourcePlane& plane =
        channel.content == Content::source ? sources_.plane_of(channel) : constant;
    if (plane.data == nullptr) {
      values[0] = plane.number;
      convert(channel.conversion, plane, format, 1, values);
      std::fill_n(values + 1, run.count - 1, values[0]);
    } else {
      const LumaRun own{run.x + channel.phase_x, run.y + channel.phase_y, run.spacing, run.count};
      with_number_type(plane.type, [&](auto zero) {
        read_plane<decltype(zero)>(channel, plane, format, own, values);
      });
    }
    std::fill(values + run.count, values + round_up(run.count, max_lanes), 0);
  }

 private:
  template <class T>
  void read_plane(const Channel& channel, const SourcePlane& plane, const Format& format,
                  const LumaRun& run, Word* values) const {
    const int y = std::clamp(run.y, 0, picture_.height - 1) >> plane.shift_y;
    const T* const row = static_cast<const T*>(plane.data) + y * plane.stride;
    const int last_x = picture_.width - 1;
    const int shift = plane.shift_x;
    const std::ptrdiff_t step = plane.step;
    const auto column = [&](int i) {
      return std::clamp(run.x + i * run.spacing, 0, last_x) >> shift;
    };
    const int first = column(0);
    const int entries = column(run.count - 1) - first + 1;
    if (entries >= run.count) {
      for (int i = 0; i < run.count; ++i) values[i] = number_of(row[column(i) * step]);
      convert(channel.conversion, plane, format, run.count, values);
      return;
    }
    // Several positions share an entry, which is converted only once.
    Word converted[transfer_chunk];
    for (int i = 0; i < entries; ++i) converted[i] = number_of(row[(first + i) * step]);
    convert(channel.conversion, plane, format, entries, converted);
    for (int i = 0; i < run.count; ++i) values[i] = converted[column(i) - first];
  }

  template <class T>
  static Word number_of(T entry) {
    return entry;  // NOLINT(bugprone-signed-char-misuse): a map of std::int8_t holds numbers
  }

  /// Replaces entries of a plane by the network's numbers. Halves round up.
  static void convert(const Conversion& conversion, const SourcePlane& plane, const Format& format,
                      int count, Word* values) {
    const int depth_factor = 1 << plane.depth_shift;
    const int most_entry = plane.most;
    const auto limited = [&](Word entry) {
      return std::clamp<Word>(entry, -max_map_number, most_entry);
    };
    if (format.type == Sample::f32) {
      const float factor = conversion.real_factor * static_cast<float>(depth_factor);
      const float offset = conversion.real_offset;
      for (int i = 0; i < count; ++i)
        values[i] = as_bits(static_cast<float>(limited(values[i])) * factor + offset);
      return;
    }
    const std::int64_t factor = conversion.factor * depth_factor;
    const std::int64_t offset = conversion.offset + (std::int64_t{1} << (conversion_bits - 1));
    const std::int64_t least = format.least();
    const std::int64_t most = format.most();
    for (int i = 0; i < count; ++i) {
      const std::int64_t value = (limited(values[i]) * factor + offset) >> conversion_bits;
      values[i] = static_cast<Word>(std::clamp(value, least, most));
    }
  }

  const Sources& sources_;
  Size picture_;
};

/// Writes to the output picture. A sample belongs to its top-left luma sample, both for the channel
/// that supplies it and for the region that holds it.
class ChannelWriter {
 public:
  explicit ChannelWriter(const ImportedCall& call) : call_(call) {}

  /// Writes those samples of a run that lie in `region`, which is inside the picture.
  void write(const Channel& channel, const Format& format, const LumaRun& run, const Rect& region,
             const Word* values) const {
    PELNET_ASSERT(channel.content == Content::picture || channel.content == Content::correction);
    if (channel.plane >= call_.in.view.plane_count()) return;
    const LumaRun own{run.x + channel.phase_x, run.y + channel.phase_y, run.spacing, run.count};
    if (own.y < region.y || own.y >= region.y + region.height) return;
    with_sample_type(call_.in.type, [&](auto zero) {
      write_plane<decltype(zero)>(channel, format, own, region, values);
    });
  }

  /// Copies the call's region of one plane from the input.
  void copy_plane(int plane) const {
    with_sample_type(call_.in.type, [&](auto zero) {
      using T = decltype(zero);
      const Components<const T> in = components_of(call_.in.as<const T>());
      const Component<T> out = component_of(call_.out.as<T>(), plane);
      const Rect part = subsampled_region(call_.region, in.shift_x(plane), in.shift_y(plane));
      if (part.width == 0) return;
      for (int y = part.y; y < part.y + part.height; ++y)
        copy_samples(in[plane], out, part.x, y, part.width);
    });
  }

 private:
  template <class T>
  void write_plane(const Channel& channel, const Format& format, const LumaRun& run,
                   const Rect& region, const Word* values) const {
    const Components<const T> in = components_of(call_.in.as<const T>());
    const int shift_x = in.shift_x(channel.plane);
    const int shift_y = in.shift_y(channel.plane);
    if (run.y % (1 << shift_y) != 0) return;

    // The run's positions first, first + stride, ... below `end` each supply a sample.
    const auto luma_x = [&](int i) { return run.x + i * run.spacing; };
    const int stride = std::max((1 << shift_x) / run.spacing, 1);
    const int end = std::min(positions_before(region.x + region.width, run), run.count);
    int first = positions_before(region.x, run);
    while (first < end && luma_x(first) % (1 << shift_x) != 0) ++first;
    if (first >= end) return;

    Word samples[transfer_chunk];
    convert(channel.conversion, format, in.bit_depth, end - first, values + first, samples);
    const int y = run.y >> shift_y;
    const Component<const T> decoded = in[channel.plane];
    const Component<T> out = component_of(call_.out.as<T>(), channel.plane);
    const bool adds = channel.content == Content::correction;
    const int peak = (1 << in.bit_depth) - 1;
    for (int i = first; i < end; i += stride) {
      const int x = luma_x(i) >> shift_x;
      const int base = adds ? decoded.at(x, y) : 0;
      out.at(x, y) = static_cast<T>(std::clamp<Word>(base + samples[i - first], 0, peak));
    }
  }

  /// Counts the positions, from the run's first on, that lie to the left of luma column `x`.
  static int positions_before(int x, const LumaRun& run) {
    return ceil_div(std::max(x - run.x, 0), run.spacing);
  }

  /// Turns the network's numbers into samples, or changes of samples. Halves round up.
  static void convert(const Conversion& conversion, const Format& format, int bit_depth, int count,
                      const Word* values, Word* samples) {
    // A larger magnitude would give the same sample, after the clamp to the bit depth.
    constexpr int limit = 1 << common_bit_depth;
    const int depth_shift = common_bit_depth - bit_depth;
    if (format.type == Sample::f32) {
      const auto depth_factor = static_cast<float>(1 << depth_shift);
      const float factor = conversion.real_factor / depth_factor;
      const float offset = conversion.real_offset / depth_factor;
      for (int i = 0; i < count; ++i) {
        // The bias makes the value positive, so that truncation rounds down. NaN becomes -limit.
        const double biased = double{as_float(values[i]) * factor + offset} + (limit + 0.5);
        samples[i] = static_cast<Word>(biased > 0 ? std::min(biased, 2.0 * limit) : 0) - limit;
      }
      return;
    }
    const int shift = conversion_bits + depth_shift;
    const std::int64_t factor = conversion.factor;
    const std::int64_t offset = conversion.offset + (std::int64_t{1} << (shift - 1));
    for (int i = 0; i < count; ++i) {
      const std::int64_t sample = (values[i] * factor + offset) >> shift;
      samples[i] = static_cast<Word>(std::clamp<std::int64_t>(sample, -limit, limit));
    }
  }

  const ImportedCall& call_;
};

}  // namespace pelnet::detail::filter
