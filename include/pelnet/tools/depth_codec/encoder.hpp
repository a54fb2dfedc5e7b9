// The encoder of one frame. It surveys the map, makes the table of values, divides the rows into
// stripes of equal work, and codes those.
#pragma once

#include <algorithm>
#include <cstring>

#include "pelnet/tools/depth_codec/stripe.hpp"

namespace pelnet::detail::pld {

/// Returns how many stripes a map gets. `wanted` is 0 to choose by its size.
inline int stripe_count(int width, int height, int wanted) {
  // Each stripe learns the camera anew, which costs some hundred bytes. So a small map has one, and
  // another has the fewest that are of a moderate size and that 2, 4 or 8 threads share evenly.
  constexpr int largest_undivided_map = 1 << 16;
  constexpr int largest_stripe = 300000;
  const std::int64_t samples = std::int64_t{width} * height;
  int count = samples > largest_undivided_map ? 2 : 1;
  while (count < most_stripes && samples > std::int64_t{count} * largest_stripe) count *= 2;
  return std::min(wanted > 0 ? wanted : count, ceil_div(height, band_rows));
}

class FrameEncoder {
 public:
  FrameEncoder(int width, int height, const Context& context, Arena& arena)
      : width_(width),
        bands_(ceil_div(height, band_rows)),
        workers_(width, height, context, arena),
        table_{arena.take<std::uint16_t>(value_count), 0},
        ranks_(arena.take<std::uint16_t>(value_count)),
        seen_(arena.take<std::uint8_t>(value_count * static_cast<std::size_t>(workers_.count()))),
        coded_table_(arena.take<std::uint8_t>(table_capacity)),
        surveys_(arena.take<Survey>(static_cast<std::size_t>(bands_))),
        stripes_(arena.take<StripeEntry>(most_stripes)) {}

  /// `header` lacks only its sizes and checksum. `frame` has room for largest_frame_size(), and
  /// holds the metadata. This returns the frame's size.
  template <class T>
  Result<std::size_t> encode(const BandKernels& kernels, const Weights& weights,
                             const Source<T>& source, Header header, std::uint8_t* frame,
                             Observer observer = {}) {
    if (!survey(source, header.bit_depth)) return source.fault();
    const Result<std::size_t> table_size = code_table(header);
    const bool table_fits = table_size.ok();
    divide(header);
    const int count = header.stripes();
    // Each stripe is written where it would be stored, and moved into place once all are done.
    workers_.run(table_fits ? count : 0, [&](int index, int worker) {
      StripeEntry& stripe = stripes_[index];
      const std::size_t size = workers_.coder(worker).encode(
          kernels, weights, source, ranks_, stripe, frame + stripe.offset, observer);
      stripe.stored = size >= stripe.size;
      if (!stripe.stored) stripe.size = size;
    });
    std::size_t total = table_fits ? *table_size : 0;
    for (int i = 0; i < count; ++i) total += stripes_[i].size;
    if (table_fits && total < stored_size(width_, header.height(), header.bit_depth)) {
      header.table_size = static_cast<std::uint16_t>(*table_size);
    } else {
      divide(header);  // All stripes are stored, and need no table.
    }
    return assemble(source, header, frame);
  }

 private:
  /// A table that does not fit here would have cost four bits for each possible value.
  static constexpr std::size_t table_capacity = value_count / 2;

  /// This is what the first pass finds in a band.
  struct Survey {
    int changes;  ///< So many samples differ from the one on their left.
    int work;     ///< This estimates the time that coding takes.
    bool valid;
  };

  template <class T>
  Survey survey_band(const Source<T>& source, int top, int worker) const {
    std::uint8_t* const seen = seen_ + std::ptrdiff_t{worker} * value_count;
    std::uint16_t* const buffer = workers_.coder(worker).row_buffer();
    const int rows = std::min(band_rows, source.height() - top);
    const int width = width_;
    int changes = 0;
    int holes = 0;
    for (int y = top; y < top + rows; ++y) {
      const std::uint16_t* const units = source.row(y, buffer);
      if (units == nullptr) return {0, 0, false};
      int left = units[0];
      PELNET_UNROLL
      for (int x = 0; x < width; ++x) {
        const int value = units[x];
        seen[value] = 1;
        changes += value != left ? 1 : 0;
        left = value;
      }
      // One row is enough to tell the share of holes.
      if (y == top) holes = rows * static_cast<int>(std::count(units, units + width, 0));
    }
    // If a sample takes the time 1, one that differs from its left neighbour takes about 3. A hole
    // takes about a half, since it is often in an empty diagonal.
    return {changes, band_rows * width + 2 * changes - holes / 2, true};
  }

  /// Marks the values that occur in the first worker's `seen_`. Returns whether all are in range.
  template <class T>
  bool survey(const Source<T>& source, int bit_depth) {
    std::memset(seen_, 0, value_count * static_cast<std::size_t>(workers_.count()));
    workers_.run(bands_, [&](int band, int worker) {
      surveys_[band] = survey_band(source, band * band_rows, worker);
    });
    highest_ = 0;
    for (int value = 0; value < value_count; value += 8) {
      std::uint64_t marks = 0;
      for (int worker = 0; worker < workers_.count(); ++worker) {
        std::uint64_t of_worker = 0;
        std::memcpy(&of_worker, seen_ + std::ptrdiff_t{worker} * value_count + value, sizeof marks);
        marks |= of_worker;
      }
      std::memcpy(seen_ + value, &marks, sizeof marks);
      if (marks != 0) highest_ = value + 7;
    }
    while (highest_ > 0 && seen_[highest_] == 0) --highest_;
    const auto is_valid = [](const Survey& band) { return band.valid; };
    return (highest_ >> bit_depth) == 0 && std::all_of(surveys_, surveys_ + bands_, is_valid);
  }

  /// Makes and codes the table, and returns its size.
  Result<std::size_t> code_table(const Header& header) {
    const Bound bound{header.max_error, header.max_error_millionths};
    build_table(seen_, highest_, bound, table_, ranks_);
    const Result<std::size_t> size = write_table(table_, coded_table_, table_capacity);
    if (table_.count < 2 || (size && pays_for_itself(*size, bound))) return size;
    // In a sparse map most values occur once. A table without gaps then costs less.
    std::uint8_t* const lowest = std::find(seen_ + 1, seen_ + highest_, 1);
    std::fill(lowest, seen_ + highest_, 1);
    build_table(seen_, highest_, bound, table_, ranks_);
    return write_table(table_, coded_table_, table_capacity);
  }

  /// Estimates whether the table's gaps save more bits than they cost. A sample that differs from
  /// its neighbour saves the logarithm of the gap at its value.
  bool pays_for_itself(std::size_t table_size, Bound bound) const {
    std::int64_t changes = 0;
    for (int band = 0; band < bands_; ++band) changes += surveys_[band].changes;
    // Where values recur this often, even the narrowest gaps are worth their cost.
    constexpr int many_uses = 8;
    if (changes >= std::int64_t{many_uses} * table_.count) return true;
    std::int64_t logarithms = 0;
    for (int rank = 2; rank <= table_.count; ++rank) {
      const int value = table_.values[rank];
      logarithms += floor_log2(ceil_div(value - table_.values[rank - 1], 2 * bound.at(value) + 1));
    }
    // In a sparse map, half of the changes are those from a sample to a hole.
    return changes / 2 * logarithms / table_.count > 8 * static_cast<std::int64_t>(table_size);
  }

  /// Divides the bands into stripes of about equal work, and lays them out as stored ones.
  void divide(const Header& header) {
    std::int64_t work_left = 0;
    for (int band = 0; band < bands_; ++band) work_left += surveys_[band].work;
    std::size_t offset = table_offset(header);
    int band = 0;
    for (int index = 0; index < header.stripes(); ++index) {
      const int stripes_left = header.stripes() - index;
      const std::int64_t share = work_left / stripes_left;
      const int top = band * band_rows;
      std::int64_t work = 0;
      // A stripe takes a band if it is to have most of it, but leaves one for each later stripe.
      do {
        work += surveys_[band].work;
        ++band;
      } while (band <= bands_ - stripes_left && work + surveys_[band].work / 2 <= share);
      work_left -= work;
      const int rows = std::min(band * band_rows, header.height()) - top;
      stripes_[index] = {top, rows, true, offset, stored_size(width_, rows, header.bit_depth)};
      offset += stripes_[index].size;
    }
  }

  /// Puts the directory, the table and the stripes in their places, and seals the frame.
  template <class T>
  std::size_t assemble(const Source<T>& source, Header header, std::uint8_t* frame) const {
    std::uint8_t* const table = frame + table_offset(header);
    std::size_t stripe_bytes = 0;
    for (int i = 0; i < header.stripes(); ++i) {
      const StripeEntry& stripe = stripes_[i];
      stripe.write(frame + header.directory_offset() +
                   StripeEntry::bytes * static_cast<std::size_t>(i));
      if (stripe.stored) {
        pack_rows(source, stripe.top, stripe.rows, header.bit_depth, workers_.coder(0).row_buffer(),
                  table + stripe_bytes);
      } else {
        std::memmove(table + stripe_bytes, frame + stripe.offset, stripe.size);
      }
      stripe_bytes += stripe.size;
    }
    std::memmove(table + header.table_size, table, stripe_bytes);
    std::memcpy(table, coded_table_, header.table_size);
    const std::size_t used = table_offset(header) + header.table_size + stripe_bytes;
    const std::size_t size = std::max(used + checksum_bytes, least_frame_size(header));
    std::fill(frame + used, frame + size, std::uint8_t{0});
    header.frame_size = static_cast<std::uint32_t>(size);
    seal(header, frame);
    return size;
  }

  int width_;
  int bands_;
  Workers workers_;
  ValueTable table_;
  std::uint16_t* ranks_;  ///< It gives the rank of each value that occurs.
  std::uint8_t* seen_;    ///< Each worker has a byte for each value, which is 1 if it occurs.
  std::uint8_t* coded_table_;
  Survey* surveys_;
  StripeEntry* stripes_;
  int highest_ = 0;  ///< This is the highest value that occurs.
};

}  // namespace pelnet::detail::pld
