// Codes one stripe, band by band. A stripe depends on nothing but the model and the table of
// values.
#pragma once

#include <algorithm>

#include "pelnet/core/context.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/tools/depth_codec/samples.hpp"
#include "pelnet/tools/depth_codec/value_table.hpp"
#include "pelnet/tools/depth_codec/weights.hpp"

namespace pelnet::detail::pld {

/// Training sets this, to see what the network is given.
struct Observer {
  void (*observe)(void* data, const Diagonal& diagonal) = nullptr;
  void* data = nullptr;
};

/// This lays out the memory of one worker, and codes stripes in it.
class StripeCoder {
 public:
  StripeCoder(int width, Arena& arena)
      : width_(width),
        diagonals_(static_cast<std::size_t>(diagonal_count(width, band_rows))),
        state_(arena.take<StripeState>(1)),
        samples_(arena.take<Column>(diagonals_)),
        borders_(arena.take<Border>(reach_back + diagonals_)),
        row_buffer_(arena.take<std::uint16_t>(static_cast<std::size_t>(width))) {}

  /// This has room for one row of units.
  std::uint16_t* row_buffer() const { return row_buffer_; }

  /// Codes a stripe into at most `stripe.size` bytes at `to`, and returns how many it took. That is
  /// more than `stripe.size` if they did not fit.
  template <class T>
  std::size_t encode(const BandKernels& kernels, const Weights& weights, const Source<T>& source,
                     const std::uint16_t* ranks, const StripeEntry& stripe, std::uint8_t* to,
                     Observer observer) const {
    start(weights, observer);
    ArithmeticEncoder coder(to, stripe.size);
    for (int top = 0; top < stripe.rows && !coder.overflowed(); top += band_rows) {
      const int rows = std::min(band_rows, stripe.rows - top);
      for (int row = 0; row < rows; ++row) {
        const std::uint16_t* const units = source.row(stripe.top + top + row, row_buffer_);
        Column* const columns = samples_ + row_lag * row;
        PELNET_UNROLL
        for (int x = 0, width = width_; x < width; ++x)
          columns[x].at[row] = static_cast<std::int16_t>(ranks[units[x]] - rank_offset);
      }
      kernels.encode(*state_, rows, coder);
    }
    return coder.finish();
  }

  /// Returns false if the data is not that of a stripe.
  template <class T>
  bool decode(const BandKernels& kernels, const Weights& weights, const std::uint8_t* data,
              const StripeEntry& stripe, const ValueTable& table, const Sink<T>& sink) const {
    start(weights, {});
    ArithmeticDecoder coder(data, stripe.size);
    const std::uint16_t* const value_of = table.values + rank_offset;
    for (int top = 0; top < stripe.rows; top += band_rows) {
      const int rows = std::min(band_rows, stripe.rows - top);
      kernels.decode(*state_, rows, coder);
      if (coder.overflowed() || highest_sample(rows) + rank_offset > table.count) return false;
      for (int row = 0; row < rows; ++row) {
        T* const out = sink.map.row(stripe.top + top + row);
        const Column* const columns = samples_ + row_lag * row;
        PELNET_UNROLL
        for (int x = 0, width = width_; x < width; ++x)
          out[x] = sink.sample_of(value_of[columns[x].at[row]]);
      }
    }
    return true;
  }

 private:
  /// The positions outside the map repeat samples or are holes, so they need not be left out.
  int highest_sample(int rows) const {
    Column highest = samples_[0];
    for (int t = 1; t < diagonal_count(width_, rows); ++t) {
      for (int row = 0; row < band_rows; ++row)
        highest.at[row] = std::max(highest.at[row], samples_[t].at[row]);
    }
    return *std::max_element(highest.at, highest.at + band_rows);
  }

  void start(const Weights& weights, Observer observer) const {
    StripeState& state = *state_;
    state.fixed = &weights.fixed();
    state.width = width_;
    state.samples = samples_;
    state.borders = borders_;
    state.observe = observer.observe;
    state.observer = observer.data;
    state.dither = 0;
    state.empty_probability = first_empty_probability;
    state.mixer = weights.mixer();
    std::copy_n(weights.class_tables(), class_contexts, state.class_tables);
    Border above{};
    for (int field = 0; field < shared_fields; ++field)
      above.fields[field] = word_of(blank(field), blank(field));
    std::fill_n(borders_, reach_back + diagonals_, above);
  }

  int width_;
  std::size_t diagonals_;
  StripeState* state_;
  Column* samples_;
  Border* borders_;
  std::uint16_t* row_buffer_;
};

/// This holds a StripeCoder for each worker. A map has use for at most one worker for each band.
class Workers {
 public:
  Workers(int width, int height, const Context& context, Arena& arena)
      : context_(context), width_(width) {
    context_.threads = std::min(worker_count(context), ceil_div(height, band_rows));
    Arena counter;
    const StripeCoder counted(width, counter);
    bytes_each_ = counter.size();
    memory_.size = bytes_each_ * static_cast<std::size_t>(count());
    memory_.data = arena.take<std::byte>(memory_.size);
  }

  int count() const { return context_.threads; }

  StripeCoder coder(int worker) const {
    Arena arena(slice(memory_, bytes_each_, worker));
    return {width_, arena};
  }

  /// Calls `job(index, worker)` for each index below `jobs`.
  template <class Job>
  void run(int jobs, const Job& job) const {
    parallel_for(context_, jobs, job);
  }

 private:
  Context context_;
  int width_;
  std::size_t bytes_each_ = 0;
  Scratch memory_;
};

}  // namespace pelnet::detail::pld
