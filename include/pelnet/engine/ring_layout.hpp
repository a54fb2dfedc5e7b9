// Chooses a plan's strip, and where in scratch memory each node keeps its rows.
#pragma once

#include "pelnet/engine/scales.hpp"

namespace pelnet::detail {

/// A worker's rings should stay in the second-level cache, beside the weights.
inline constexpr std::size_t ring_budget_words = std::size_t{150} << 10;
inline constexpr std::size_t max_ring_words = std::size_t{64} << 20;

class RingLayout {
 public:
  RingLayout(Plan& plan, const Scales (&scales)[2])
      : plan_(plan), scales_(scales), last_use_(plan.nodes.size()) {}

  Status run() {
    size_rings();
    share_rings();
    return choose_strip();
  }

 private:
  /// In each plane: one to align the first sample, and two for kernels to run over.
  static constexpr int slack_vectors = 3;
  static constexpr std::size_t for_ever = SIZE_MAX;

  /// In the step for output row y each node advances to the last row that y needs. Its ring must
  /// reach back to the first row that its readers' new rows use.
  void size_rings() {
    for (int y = 0; y < plan_.period[0]; ++y) {
      const std::vector<Span> before = trace(plan_, 0, {y - 1, y}),
                              now = trace(plan_, 0, {y, y + 1});
      for (std::size_t n = 0; n < now.size(); ++n) {
        if (now[n].empty()) continue;
        const Node& node = plan_.nodes[n];
        const auto keep = [&](int source, int first) {
          const auto at = static_cast<std::size_t>(source);
          plan_.nodes[at].depth = std::max(plan_.nodes[at].depth, now[at].last - first);
        };
        const auto read = [&](int source, bool same_row) {
          const auto at = static_cast<std::size_t>(source);
          const bool fresh =
              same_row && before[at].last == before[n].last && now[at].last == now[n].last;
          last_use_[at] = std::max(last_use_[at], fresh ? n : for_ever);
        };
        const Axis& down = node.axes[0];
        for (const int input : node.inputs)
          read(input, down.up == 1 && down.stride == 1 && down.low == 0 && down.high == 0 &&
                          down.growth == 0);
        if (node.residual >= 0) read(node.residual, true);
        if (before[n].last < now[n].last) {
          keep(static_cast<int>(n), before[n].last);
          for (const int input : node.inputs)
            keep(input, node.axes[0].reads({before[n].last, now[n].last}).first);
          if (node.residual >= 0) keep(node.residual, before[n].last);
        }
        const Scale pace = scales_[0].pace(n);
        plan_.lead = std::max(plan_.lead, ceil_div(now[n].size(), pace.up) * pace.down);
      }
    }
  }

  /// Rows that are used up in the step that makes them take turns in the same memory, which keeps a
  /// deep network in the cache.
  void share_rings() {
    std::vector<std::size_t> busy_until;
    for (std::size_t n = 0; n < last_use_.size(); ++n) {
      auto place = busy_until.end();
      if (last_use_[n] != for_ever)
        place = std::find_if(busy_until.begin(), busy_until.end(),
                             [&](std::size_t until) { return until < n; });
      if (place == busy_until.end()) place = busy_until.insert(place, 0);
      *place = std::max(last_use_[n], n);
      places_.push_back(static_cast<std::size_t>(place - busy_until.begin()));
    }
    place_count_ = busy_until.size();
  }

  void lay_out(int strip) {
    plan_.strip = strip;
    std::vector<int> widths(plan_.nodes.size());
    for (int x = 0; x < plan_.period[1]; ++x) {
      const std::vector<Span> spans = trace(plan_, 1, {x, x + strip});
      for (std::size_t n = 0; n < spans.size(); ++n)
        widths[n] = std::max(widths[n], spans[n].size());
    }
    std::vector<std::uint64_t> places(place_count_);
    for (std::size_t n = 0; n < widths.size(); ++n) {
      Node& node = plan_.nodes[n];
      // An odd count of cache lines keeps the planes in different sets.
      node.plane_stride =
          std::ptrdiff_t{(ceil_div(widths[n], max_lanes) + slack_vectors) | 1} * max_lanes;
      const auto planes =
          static_cast<std::uint64_t>(node.planes) * static_cast<std::uint64_t>(node.depth) + 1;
      places[places_[n]] =
          std::max(places[places_[n]], static_cast<std::uint64_t>(node.plane_stride) * planes);
    }
    // Each place's size becomes its start.
    std::uint64_t words = 0;
    for (std::uint64_t& place : places)
      words = std::min<std::uint64_t>(words + std::exchange(place, words), max_ring_words + 1);
    for (std::size_t n = 0; n < widths.size(); ++n)
      plan_.nodes[n].offset = static_cast<std::ptrdiff_t>(places[places_[n]]);
    plan_.ring_words = static_cast<std::size_t>(words);
  }

  /// The output positions that the widest multiplying node computes beyond its strip.
  int halo() const {
    int most = 0;
    const int period = plan_.period[1];
    const std::vector<Span> spans = trace(plan_, 1, {0, period});
    for (std::size_t n = 0; n < spans.size(); ++n) {
      if (!plan_.nodes[n].multiplies) continue;
      const Scale pace = scales_[1].pace(n);
      most = std::max(most, ceil_div(spans[n].size() * pace.down, pace.up) - period);
    }
    return round_up(most, period);
  }

  /// With its halo, a strip is whole register tiles of the coarsest layer.
  Status choose_strip() {
    // Narrower strips spend over a quarter on their halo; wider ones gain nothing more.
    constexpr int widest_tile = 3 * max_lanes, narrowest = 2 * widest_tile, wide_enough = 500;
    const int step = widest_tile * plan_.period[1], extra = halo();
    const int least = round_up(std::max(narrowest, 4 * extra), step);
    int span = std::max(least, round_up(wide_enough, step));
    // The slack at the end of each plane is never touched, and so takes no cache.
    const auto cached = [&] {
      return plan_.ring_words / static_cast<std::size_t>(span + slack_vectors * max_lanes) *
             static_cast<std::size_t>(span);
    };
    for (lay_out(span - extra); cached() > ring_budget_words && span > least;)
      lay_out((span -= step) - extra);
    if (plan_.ring_words <= max_ring_words) return {};
    return Status(Error::unsupported, "the model needs over ", max_ring_words >> 18,
                  " MiB of scratch");
  }

  Plan& plan_;
  const Scales (&scales_)[2];
  /// For each node, the last that reads it within a step, or for_ever if its rows outlast one.
  std::vector<std::size_t> last_use_;
  std::vector<std::size_t> places_;  ///< for each node, which stretch of the memory it has
  std::size_t place_count_ = 0;
};

}  // namespace pelnet::detail
