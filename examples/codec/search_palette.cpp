// The palette mode's decisions, sample by sample.
#include "codec/holes.hpp"
#include "codec/palette.hpp"

namespace pelnet::codec {
namespace {

/// The samples not yet coded that are connected to one, and alike.
struct Region {
  int count = 0;
  int mean = 0;
};

Region region_at(const ConstView& source, const PaletteBlock& block, int x, int y) {
  constexpr int reach = 12;
  const int seed = source.at(x, y);
  int count = 0, sum = 0;
  // Row by row, each run that touches the one above.
  for (int left = x, right = x, row = y; row < std::min(y + reach, source.height); ++row) {
    const auto inside = [&](int u) { return block.alike(source.at(u, row), seed); };
    int from = row == y ? x : std::max(left - 1, 0);
    const int to = std::min(right + 1, source.width - 1);
    while (from <= to && !inside(from)) ++from;
    if (from > to) break;
    left = right = from;
    while (row > y && left > std::max(x - reach, 0) && inside(left - 1)) --left;
    while (right < std::min(x + reach, source.width - 1) && inside(right + 1)) ++right;
    for (int u = left; u <= right; ++u) sum += source.at(u, row);
    count += right - left + 1;
  }
  return {count, (sum + count / 2) / count};
}

struct Pick {
  int value;
  double bits;
};

double squared(double value) { return value * value; }

/// Greedy, with a guess at what each choice does to the samples after it.
class Picker {
 public:
  Picker(PaletteContexts& contexts, const PaletteBlock& block, const ConstView& source,
         double lambda)
      : contexts_(contexts), block_(block), source_(source), lambda_(lambda) {}

  /// The error of a `hidden` sample does not count.
  Pick pick(int x, int y, bool hidden) const {
    const int wanted = source_.at(x, y);
    const auto own_cost = [&](const Pick& pick) {
      return (hidden ? 0 : error_weight * squared(wanted - pick.value)) + lambda_ * pick.bits;
    };
    const Offer first = block_.first(x, y);
    Pick best{first.value, flag_bits(first, false)};
    double refusals = flag_bits(first, true);
    const bool fits = hidden || block_.alike(wanted, first.value);
    if (fits && own_cost(best) <= lambda_ * refusals) return best;

    Offer offers[PaletteBlock::most_others];
    const int count = block_.others(x, y, offers);
    const bool begun = std::any_of(offers, offers + count, [&](const Offer& offer) {
      return offer.model < PaletteContexts::zero && block_.alike(offer.value, wanted);
    });
    // A region that begins here is then right in all its samples, but needs an outline.
    const Region region = fits ? Region() : region_at(source_, block_, x, y);
    const int ahead = fits || begun ? 0 : region.count;
    const auto error_ahead = [&](int value) {
      return share_ahead * std::max(ahead - 1, 0) *
             std::min(squared(region.mean - value), squared(region.mean - first.value));
    };
    const double outline = lambda_ * outline_bits * std::sqrt(ahead);
    double least = own_cost(best) + error_ahead(first.value);
    const auto consider = [&](const Pick& pick) {
      const double cost = own_cost(pick) + error_ahead(pick.value) + outline;
      if (cost < least) least = cost, best = pick;
    };
    for (int i = 0; i < count; ++i) {
      consider({offers[i].value, refusals + flag_bits(offers[i], false)});
      refusals += flag_bits(offers[i], true);
    }
    if (fits) return best;
    const int fresh = block_.fresh(x, y, block_.steps_to(x, y, region.mean));
    consider({fresh, bits_of([&](Estimator& e) {
                code_palette_sample(e, contexts_, block_, x, y, fresh);
              })});
    return best;
  }

 private:
  // Found by trial. An error counts more than once, since later samples copy it.
  static constexpr double error_weight = 1.5, share_ahead = 0.25, outline_bits = 2;

  double flag_bits(const Offer& offer, bool refused) const {
    return bits_of([&](Estimator& e) { e.bit(contexts_.refused[offer.model], refused); });
  }

  PaletteContexts& contexts_;
  const PaletteBlock& block_;
  ConstView source_;
  double lambda_;
};

}  // namespace

double choose_palette(PaletteContexts& contexts, const Slice& slice, const Site& site,
                      const ConstView& source, double lambda, double most_bits, const View& out) {
  PaletteBlock block(slice, site);
  const Picker picker(contexts, block, source, lambda);
  double bits = 0;
  for (int y = 0; y < site.size(); ++y) {
    for (int x = 0; x < site.size(); ++x) {
      const Pick pick = picker.pick(x, y, is_hole(slice, site.area.x + x, site.area.y + y));
      bits += pick.bits;
      out.at(x, y) = static_cast<Sample>(pick.value);
      block.put(x, y, pick.value);
    }
    if (bits > most_bits) return HUGE_VAL;
  }
  return bits;
}

}  // namespace pelnet::codec
