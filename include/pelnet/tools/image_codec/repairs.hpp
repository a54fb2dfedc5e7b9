// A stripe's repairs are what the decoder applies to its samples after the synthesis: first a
// filter (stripe_filter.hpp), and then corrections (corrections.hpp).
//
// They form one run. An empty run has neither. Any other has the filter, then a bypass bit that
// says whether corrections follow.
#pragma once

#include "pelnet/tools/image_codec/corrections.hpp"
#include "pelnet/tools/image_codec/filter_fit.hpp"
#include "pelnet/tools/image_codec/runs.hpp"

namespace pelnet::detail::image {

class RepairCoder {
 public:
  RepairCoder(int width, Arena& arena) : features_(width, arena), fit_(arena) {}

  /// Returns the room for one stripe's run. Corrections get two bytes a sample, which is enough for
  /// noise. They cover whole blocks, however narrow the picture is.
  static std::size_t most_bytes(Size stripe) {
    constexpr std::size_t bytes_per_pixel = std::size_t{3} * 2;
    const std::size_t pixels =
        product(round_up(stripe.width, block_side), round_up(stripe.height, block_side));
    return StripeFilter::most_bytes + bytes_per_pixel * pixels;
  }

  /// Chooses a stripe's repairs, applies them to `decoded`, and writes their run to `bytes`.
  /// Returns the run's size.
  template <class T>
  Result<std::size_t> encode(const Picture<const T>& source, const Picture<std::uint8_t>& decoded,
                             int scale, std::uint8_t* bytes, std::size_t capacity) const {
    StripeFilter filter = fit_.choose(source, decoded, scale, features_);
    filter.apply(decoded, scale, features_);
    const auto start_run = [&](bool has_corrections) {
      RangeEncoder coder(bytes, capacity);
      const BitWriter writer{coder};
      filter.code(writer);
      writer.bypass(has_corrections);
      return coder;
    };
    RangeEncoder coder = start_run(/*has_corrections=*/true);
    if (put_corrections(coder, source, decoded, scale)) return coder.finish();
    // No block needed a correction, so the run is written again without the blocks' flags.
    if (filter.empty()) return std::size_t{0};
    return start_run(/*has_corrections=*/false).finish();
  }

  /// Applies a stripe's repairs to `decoded`. Any bytes give some picture, so that nothing can fail
  /// once the caller's output has been written to.
  template <class T>
  void decode(Run run, const Picture<T>& decoded, int scale) const {
    if (run.size == 0) return;
    RangeDecoder coder(run.data, run.size);
    StripeFilter filter;
    filter.code(BitReader{coder});
    filter.apply(decoded, scale, features_);
    const bool has_corrections = coder.get_bypass(1) != 0;
    if (has_corrections) get_corrections(coder, decoded, scale);
  }

 private:
  FilterFeatures features_;
  FilterFit fit_;
};

}  // namespace pelnet::detail::image
