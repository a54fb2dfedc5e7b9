// The filter as this host uses it. The encoder chooses a strength for each 64x64 block and plane,
// and signals it to the decoder.
#pragma once

#include <cmath>

#include "frame.hpp"
#include "pelnet/entropy/range_coder.hpp"
#include "pelnet/tools/loop_filter.hpp"

namespace host {

/// Encoder and decoder each have one. Its context models adapt from frame to frame.
class SignalledFilter {
 public:
  SignalledFilter(const pelnet::Model& model, const Format& format, int qp)
      : filter_(value_of(pelnet::LoopFilter::create(model))),
        scratch_(filter_.scratch_size()),
        filtered_(format),
        qp_(qp) {
    if (!filter_.bit_exact()) throw std::runtime_error("a float model must stay out of the loop");
    for (int p = 0; p < 3; ++p) {
      const auto plane = filtered_.plane(p);
      const int side = p == 0 ? luma_block_size : luma_block_size / 2;
      for (int y = 0; y < plane.height; y += side) {
        for (int x = 0; x < plane.width; x += side) {
          const int width = std::min(side, plane.width - x);
          const int height = std::min(side, plane.height - y);
          blocks_.push_back({p, {x, y, width, height}});
        }
      }
    }
  }

  /// Filters `frame` with the strengths that have the least rate-distortion cost against `source`,
  /// and returns those strengths, coded.
  Bytes encode(const Frame& source, Frame& frame) {
    // Lambda is the SSE that a bit is worth, as in HEVC's reference encoder.
    const double lambda = 0.57 * std::exp2((qp_ - 12) / 3.0 + 2 * (frame.format.bit_depth - 8));
    Bytes bytes(blocks_.size() * max_bytes_per_block + 1);
    pelnet::RangeEncoder coder(bytes.data(), bytes.size());
    filter_frame(frame, [&](const Block& block, StrengthModels& models) {
      double rate_costs[strength_count] = {};
      for (int strength = 0; strength < strength_count; ++strength) {
        models.each_bin(strength, [&](const pelnet::BitModel& model, bool bit) {
          const double zero = std::ldexp(model.zero_probability(), -pelnet::BitModel::precision);
          rate_costs[strength] -= lambda * std::log2(bit ? 1 - zero : zero);
        });
      }
      const int best = value_of(pelnet::choose_filter_strength(block.in(source), block.in(frame),
                                                               block.in(filtered_), rate_costs));
      models.each_bin(best, [&](pelnet::BitModel& model, bool bit) { coder.put_bit(model, bit); });
      return best;
    });
    bytes.resize(value_of(coder.finish()));
    return bytes;
  }

  /// Filters `frame` with the strengths that `encode` coded.
  void decode(const Bytes& bytes, Frame& frame) {
    pelnet::RangeDecoder coder(bytes.data(), bytes.size());
    filter_frame(frame, [&](const Block& /*block*/, StrengthModels& models) {
      const int high = coder.get_bit(models.high) ? 1 : 0;
      const int low = coder.get_bit(models.low[high]) ? 1 : 0;
      return 2 * high + low;
    });
    check(coder.status());
  }

 private:
  static constexpr int luma_block_size = 64;
  static constexpr int strength_count = pelnet::max_filter_strength + 1;
  /// A strength takes this much if both its bins have the lowest probability.
  static constexpr std::size_t max_bytes_per_block = 4;

  /// A strength is two bins, the high bit first.
  struct StrengthModels {
    pelnet::BitModel high;
    pelnet::BitModel low[2];  ///< by the high bit

    /// Calls `visit(model, bit)` for each bin of `strength`.
    template <class Visit>
    void each_bin(int strength, const Visit& visit) {
      const int high_bit = strength / 2;
      visit(high, high_bit != 0);
      visit(low[high_bit], strength % 2 != 0);
    }
  };

  struct Block {
    int plane;
    pelnet::Rect area;
    int last_strength = 0;  ///< in the previous frame; it selects the next one's models

    pelnet::Plane<const std::uint16_t> in(const Frame& frame) const {
      return frame.plane(plane).crop(area);
    }
  };

  /// Filters the whole frame, and then weakens each block to `strength_of(block, models)`.
  template <class StrengthOf>
  void filter_frame(Frame& frame, const StrengthOf& strength_of) {
    check(filter_.apply(frame.picture(), filtered_.picture(), qp_, scratch_));
    for (Block& block : blocks_) {
      const bool chroma = block.plane > 0;
      const int strength = strength_of(block, models_[chroma][block.last_strength]);
      const auto filtered = filtered_.plane(block.plane).crop(block.area);
      check(pelnet::apply_filter_strength(block.in(frame), filtered, strength));
      block.last_strength = strength;
    }
    std::swap(frame, filtered_);
  }

  pelnet::LoopFilter filter_;
  std::vector<std::byte> scratch_;
  Frame filtered_;
  int qp_;
  std::vector<Block> blocks_;                 ///< plane by plane, in raster order
  StrengthModels models_[2][strength_count];  ///< [chroma][last strength]
};

}  // namespace host
