// The palette mode's decisions. They are greedy, sample by sample, with an estimate of what each
// choice does to the samples after it.
#include "codec/holes.hpp"
#include "codec/palette.hpp"

namespace pelnet::codec {
namespace {

/// The source samples, not yet coded, that are connected to one sample and lie in its region.
struct RegionAhead {
  int count = 0;
  int mean = 0;
};

/// Follows the region of (x, y) down the block. In each row it takes one run, which is the first
/// that touches the run above.
RegionAhead region_ahead(const ConstView& source, const PaletteBlock& block, int x, int y) {
  constexpr int reach = 12;  // samples to either side and downwards
  const int min_column = std::max(x - reach, 0);
  const int max_column = std::min(x + reach, source.width - 1);
  const int end_row = std::min(y + reach, source.height);
  const int seed = source.at(x, y);
  int count = 0;
  int sum = 0;
  int left = x;  // the run's ends, both inclusive
  int right = x;
  for (int row = y; row < end_row; ++row) {
    const auto in_region = [&](int u) { return block.same_region(source.at(u, row), seed); };
    // In the first row, the samples to the left of x are already coded.
    const bool first_row = row == y;
    int start = first_row ? x : std::max(left - 1, 0);
    const int last_start = std::min(right + 1, source.width - 1);
    while (start <= last_start && !in_region(start)) ++start;
    if (start > last_start) break;
    left = start;
    right = start;
    while (!first_row && left > min_column && in_region(left - 1)) --left;
    while (right < max_column && in_region(right + 1)) ++right;
    for (int u = left; u <= right; ++u) sum += source.at(u, row);
    count += right - left + 1;
  }
  return {count, (sum + count / 2) / count};
}

struct SampleChoice {
  int value;
  double bits;
};

double squared(double value) { return value * value; }

class SampleChooser {
 public:
  SampleChooser(PaletteContexts& contexts, const PaletteBlock& block, const ConstView& source,
                double lambda)
      : contexts_(contexts), block_(block), source_(source), lambda_(lambda) {}

  /// The error of a sample under a kept hole does not count.
  SampleChoice choose(int x, int y, bool under_hole) const {
    const int target = source_.at(x, y);
    const auto own_cost = [&](const SampleChoice& choice) {
      const double distortion = under_hole ? 0 : error_weight * squared(target - choice.value);
      return distortion + lambda_ * choice.bits;
    };
    const PaletteCandidate first = block_.first_candidate(x, y);
    SampleChoice best{first.value, bits_to_take(first)};
    double rejection_bits = bits_to_reject(first);  // of all the candidates so far
    const bool first_fits = under_hole || block_.same_region(target, first.value);
    if (first_fits && own_cost(best) <= lambda_ * rejection_bits) return best;

    PaletteCandidate others[PaletteBlock::max_other_candidates];
    const int count = block_.other_candidates(x, y, others);
    const bool continues_from_above =
        std::any_of(others, others + count, [&](const PaletteCandidate& candidate) {
          return candidate.bin < PaletteBin::hole && block_.same_region(candidate.value, target);
        });

    // If a region begins at this sample, its later samples will copy the value that is chosen now.
    // Leaving the first candidate lowers their error, but their outline must then be coded.
    const RegionAhead region = first_fits ? RegionAhead() : region_ahead(source_, block_, x, y);
    const int samples_ahead = continues_from_above ? 0 : region.count;
    const auto error_ahead = [&](int value) {
      const double error =
          std::min(squared(region.mean - value), squared(region.mean - first.value));
      return error_ahead_weight * std::max(samples_ahead - 1, 0) * error;
    };
    const double outline_cost = lambda_ * outline_bits * std::sqrt(samples_ahead);

    double best_cost = own_cost(best) + error_ahead(first.value);
    const auto consider = [&](const SampleChoice& choice) {
      const double cost = own_cost(choice) + error_ahead(choice.value) + outline_cost;
      if (cost >= best_cost) return;
      best_cost = cost;
      best = choice;
    };
    for (int i = 0; i < count; ++i) {
      consider({others[i].value, rejection_bits + bits_to_take(others[i])});
      rejection_bits += bits_to_reject(others[i]);
    }
    if (!first_fits) consider(escape_to(x, y, region.mean));
    return best;
  }

 private:
  // These three were found by trial.
  /// A sample's own error counts more than once, since later samples copy it.
  static constexpr double error_weight = 1.5;
  /// The weight of the error of each later sample in a region that begins here.
  static constexpr double error_ahead_weight = 0.25;
  /// A region's outline takes this many bits times the square root of its area.
  static constexpr double outline_bits = 2;

  double bits_to_take(const PaletteCandidate& candidate) const {
    return bits_of([&](Estimator& e) { e.bit(contexts_.rejected[candidate.context], false); });
  }
  double bits_to_reject(const PaletteCandidate& candidate) const {
    return bits_of([&](Estimator& e) { e.bit(contexts_.rejected[candidate.context], true); });
  }

  /// Returns the new region whose value is nearest to `wanted`.
  SampleChoice escape_to(int x, int y, int wanted) const {
    const int value = block_.escape_value(x, y, block_.escape_steps(x, y, wanted));
    const float bits =
        bits_of([&](Estimator& e) { code_palette_sample(e, contexts_, block_, x, y, value); });
    return {value, bits};
  }

  PaletteContexts& contexts_;
  const PaletteBlock& block_;
  ConstView source_;
  double lambda_;
};

}  // namespace

double choose_palette(PaletteContexts& contexts, const Slice& slice, const Site& site,
                      const ConstView& source, double lambda, double max_bits, const View& out) {
  PaletteBlock block(slice, site);
  const SampleChooser chooser(contexts, block, source, lambda);
  double bits = 0;
  for (int y = 0; y < site.size(); ++y) {
    for (int x = 0; x < site.size(); ++x) {
      const bool under_hole = is_hole(slice, site.area.x + x, site.area.y + y);
      const SampleChoice choice = chooser.choose(x, y, under_hole);
      bits += choice.bits;
      out.at(x, y) = static_cast<Sample>(choice.value);
      block.put(x, y, choice.value);
    }
    if (bits > max_bits) return HUGE_VAL;
  }
  return bits;
}

}  // namespace pelnet::codec
