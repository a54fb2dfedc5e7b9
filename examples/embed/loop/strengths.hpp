// The filter as this host uses it: a strength for each 64x64 block and plane, chosen and signalled.
#pragma once

#include <array>
#include <cmath>

#include "frame.hpp"
#include "pelnet/entropy/range_coder.hpp"
#include "pelnet/tools/loop_filter.hpp"

namespace host {

/// One for each side of a stream. Its probabilities adapt from frame to frame.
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
      const int side = p == 0 ? block_side : block_side / 2;
      for (int y = 0; y < plane.height; y += side) {
        for (int x = 0; x < plane.width; x += side)
          blocks_.push_back(
              {p, {x, y, std::min(side, plane.width - x), std::min(side, plane.height - y)}});
      }
    }
  }

  /// Filters `frame` as far as that brings it nearer to `source`, and returns what tells a decoder.
  Bytes encode(const Frame& source, Frame& frame) {
    // The squared error that a bit is worth, as in HEVC's reference encoder.
    const double lambda = 0.57 * std::exp2((qp_ - 12) / 3.0 + 2 * (frame.format.bit_depth - 8));
    Bytes bytes(blocks_.size() * most_bytes_a_block + 1);
    pelnet::RangeEncoder coder(bytes.data(), bytes.size());
    run(frame, [&](const Block& block, Models& models) {
      double costs[strengths] = {};
      for (int s = 0; s < strengths; ++s) {
        each_bit(models, s, [&](const pelnet::BitModel& model, bool bit) {
          const double zero = std::ldexp(model.zero_probability(), -pelnet::BitModel::precision);
          costs[s] -= lambda * std::log2(bit ? 1 - zero : zero);
        });
      }
      const int best = value_of(pelnet::choose_filter_strength(block.of(source), block.of(frame),
                                                               block.of(filtered_), costs));
      each_bit(models, best, [&](pelnet::BitModel& model, bool bit) { coder.put_bit(model, bit); });
      return best;
    });
    bytes.resize(value_of(coder.finish()));
    return bytes;
  }

  void decode(const Bytes& bytes, Frame& frame) {
    pelnet::RangeDecoder coder(bytes.data(), bytes.size());
    run(frame, [&](const Block& /*block*/, Models& models) {
      const int high = coder.get_bit(models[0]) ? 1 : 0;
      return 2 * high + (coder.get_bit(models[high != 0 ? 2 : 1]) ? 1 : 0);
    });
    check(coder.status());
  }

 private:
  static constexpr int block_side = 64, strengths = pelnet::max_filter_strength + 1;
  static constexpr std::size_t most_bytes_a_block = 4;  ///< two bits at the least probability
  /// For a strength's high bit, then for its low bit after either.
  using Models = std::array<pelnet::BitModel, 3>;

  struct Block {
    int plane;
    pelnet::Rect area;
    int last_strength = 0;  ///< in the frame before, which is the context

    pelnet::Plane<const std::uint16_t> of(const Frame& frame) const {
      return frame.plane(plane).crop(area);
    }
  };

  template <class Use>
  static void each_bit(Models& models, int strength, const Use& use) {
    use(models[0], strength >= 2);
    use(models[strength >= 2 ? 2 : 1], strength % 2 != 0);
  }

  template <class Strength>
  void run(Frame& frame, const Strength& strength_of) {
    check(filter_.apply(frame.picture(), filtered_.picture(), qp_, scratch_));
    for (Block& block : blocks_) {
      block.last_strength =
          strength_of(block, models_[block.plane > 0 ? 1 : 0][block.last_strength]);
      check(pelnet::apply_filter_strength(
          block.of(frame), filtered_.plane(block.plane).crop(block.area), block.last_strength));
    }
    std::swap(frame, filtered_);
  }

  pelnet::LoopFilter filter_;
  std::vector<std::byte> scratch_;
  Frame filtered_;
  int qp_;
  std::vector<Block> blocks_;
  Models models_[2][strengths];  ///< for luma and for chroma
};

}  // namespace host
