// Decides how many rows each node's ring has, which rings share memory, and how wide a strip is.
// ../run/rings.hpp has a picture of one ring.
//
// In the iteration for output row y, each node advances to the last row that y needs. Its ring must
// reach back from there to the first row that its readers' new rows use. For a 3x3 convolution, a
// 1x1 convolution and another 3x3 one:
//
//     row      y-1    y    y+1   y+2
//     input           o     o     *       3 rows       * is made in this iteration
//     3x3                   *             1 row        o is kept from an earlier one
//     1x1       o     o     *             3 rows
//     3x3             *                   1 row
//
// A ring is transient if each reader takes only the position that it writes, in the iteration that
// makes the row. Here those are the rings without an `o`. Such rings take turns in the same slot of
// memory, which keeps a deep network in the cache.
#pragma once

#include "pelnet/engine/compile/scales.hpp"
#include "pelnet/engine/compile/slot_allocator.hpp"
#include "pelnet/engine/run/rings.hpp"

namespace pelnet::detail {

/// Returns the positions of each node that a span of the output needs, far from any edge.
inline std::vector<Span> needed_spans(const Plan& plan, int axis, Span output) {
  std::vector<Span> spans(plan.nodes.size(), output);
  trace_back(plan, axis, spans.data());
  return spans;
}

class RingLayout {
 public:
  /// The plan's nodes and periods must already be set. `scales` has each node's resolution along y
  /// and x.
  RingLayout(Plan& plan, const Scales (&scales)[2])
      : plan_(plan), scales_(scales), uses_(plan.nodes.size()) {}

  /// Sets the members of the plan, and of its nodes, that describe the rings.
  Status run() {
    // After one period of output rows every node is in the same phase again, so the iterations
    // repeat.
    for (int y = 0; y < plan_.period[y_axis]; ++y) fit_iteration(y);
    assign_slots();
    return choose_strip_width();
  }

 private:
  /// A worker's rings should stay in the second-level cache, beside the weights. A word has four
  /// bytes, so this is 600 KiB.
  static constexpr std::size_t cache_budget_words = std::size_t{150} << 10;
  static constexpr std::size_t max_ring_words = std::size_t{64} << 20;
  /// Each plane has one spare vector to align its first sample, and more for kernels to run over.
  static constexpr int slack_vectors = 1 + overrun_vectors;

  /// This says for how long a node's rows are needed.
  struct Use {
    bool is_transient = true;
    std::size_t last_reader = 0;
    std::size_t slot = 0;
  };

  /// Makes every ring deep enough for the iteration of output row `y`, and notes who reads it.
  void fit_iteration(int y) {
    const std::vector<Span> before = needed_spans(plan_, y_axis, {y - 1, y});
    const std::vector<Span> now = needed_spans(plan_, y_axis, {y, y + 1});
    const auto new_rows_of = [&](int n) {
      const auto index = static_cast<std::size_t>(n);
      return Span{before[index].last, now[index].last};
    };
    const auto keep_from = [&](int n, int first_row) {
      Node& node = plan_.nodes[static_cast<std::size_t>(n)];
      node.ring_rows = std::max(node.ring_rows, new_rows_of(n).last - first_row);
    };

    for (int n = 0; n <= plan_.last(); ++n) {
      const Span needed = now[static_cast<std::size_t>(n)];
      if (needed.empty()) continue;
      const Node& node = plan_.node(n);
      const Axis& axis = node.axes[y_axis];
      const Span new_rows = new_rows_of(n);

      const auto advances_with_node = [&](int source) {
        const Span theirs = new_rows_of(source);
        return theirs.first == new_rows.first && theirs.last == new_rows.last;
      };
      for (const int input : node.inputs)
        note_reader(input, n, axis.is_identity() && advances_with_node(input));
      if (node.residual != no_node)
        note_reader(node.residual, n, advances_with_node(node.residual));

      if (!new_rows.empty()) {
        keep_from(n, new_rows.first);
        for (const int input : node.inputs) keep_from(input, axis.reads(new_rows).first);
        if (node.residual != no_node) keep_from(node.residual, new_rows.first);
      }

      // A tile starts early enough that this node makes its first rows at its usual rate. More rows
      // in one iteration would overrun its ring.
      const Scale rate = scales_[y_axis].per_output(n);
      const int iterations = ceil_div(needed.size(), rate.up) * rate.down;
      plan_.warm_up_iterations = std::max(plan_.warm_up_iterations, iterations);
    }
  }

  /// `reads_only_new_rows` says that the reader takes just the rows made in the same iteration. It
  /// then never reads the ring's plane of padding either, which a shared slot would not preserve.
  void note_reader(int source, int reader, bool reads_only_new_rows) {
    Use& use = uses_[static_cast<std::size_t>(source)];
    use.last_reader = std::max(use.last_reader, static_cast<std::size_t>(reader));
    if (!reads_only_new_rows) use.is_transient = false;
  }

  /// A transient ring lives from its own node to its last reader. Any other lives all the time.
  void assign_slots() {
    SlotAllocator allocator;
    for (std::size_t n = 0; n < uses_.size(); ++n) {
      Use& use = uses_[n];
      use.slot = use.is_transient ? allocator.take(n, std::max(use.last_reader, n))
                                  : allocator.take(0, uses_.size());
    }
    slot_count_ = allocator.count();
  }

  /// Returns the most columns that each node must hold for a strip, wherever the strip starts.
  std::vector<int> node_widths(int strip_width) const {
    std::vector<int> widths(plan_.nodes.size());
    for (int x = 0; x < plan_.period[x_axis]; ++x) {
      const std::vector<Span> spans = needed_spans(plan_, x_axis, {x, x + strip_width});
      for (std::size_t n = 0; n < spans.size(); ++n)
        widths[n] = std::max(widths[n], spans[n].size());
    }
    return widths;
  }

  /// Sets the strides and the offsets of the rings for strips of this width.
  void lay_out(int strip_width) {
    plan_.strip = strip_width;
    const std::vector<int> widths = node_widths(strip_width);
    std::vector<std::uint64_t> slot_words(slot_count_);
    for (std::size_t n = 0; n < widths.size(); ++n) {
      Node& node = plan_.nodes[n];
      // A vector of `max_lanes` words is 64 bytes, which is a cache line. An odd count of lines
      // keeps the planes in different cache sets.
      const int lines = (ceil_div(widths[n], max_lanes) + slack_vectors) | 1;
      node.plane_stride = std::ptrdiff_t{lines} * max_lanes;
      // There is one more plane, for padding.
      const std::uint64_t planes =
          static_cast<std::uint64_t>(node.planes) * static_cast<std::uint64_t>(node.ring_rows) + 1;
      std::uint64_t& words = slot_words[uses_[n].slot];
      words = std::max(words, static_cast<std::uint64_t>(node.plane_stride) * planes);
    }
    std::vector<std::ptrdiff_t> slot_offsets;
    std::uint64_t total = 0;
    for (const std::uint64_t words : slot_words) {
      slot_offsets.push_back(static_cast<std::ptrdiff_t>(total));
      // The total stops just above the limit, so that it fits a size_t on every processor.
      total = std::min<std::uint64_t>(total + words, max_ring_words + 1);
    }
    for (std::size_t n = 0; n < widths.size(); ++n)
      plan_.nodes[n].ring_offset = slot_offsets[uses_[n].slot];
    plan_.ring_words = static_cast<std::size_t>(total);
  }

  /// Returns how much wider than its strip any node with multiply-adds is, both sides together. It
  /// counts output positions, and is rounded up to whole periods.
  int halo_width() const {
    const int period = plan_.period[x_axis];
    const std::vector<Span> spans = needed_spans(plan_, x_axis, {0, period});
    int halo = 0;
    for (int n = 0; n <= plan_.last(); ++n) {
      if (!plan_.node(n).multiplies) continue;
      const Scale rate = scales_[x_axis].per_output(n);
      const int width = ceil_div(spans[static_cast<std::size_t>(n)].size() * rate.down, rate.up);
      halo = std::max(halo, width - period);
    }
    return round_up(halo, period);
  }

  /// Returns the part of the rings that takes cache. The slack of each plane is never touched.
  std::size_t cached_words(int width_with_halo) const {
    const auto width = static_cast<std::size_t>(width_with_halo);
    return plan_.ring_words / (width + std::size_t{slack_vectors} * max_lanes) * width;
  }

  /// Takes the widest strip whose rings fit the cache. With its halo, a strip is a whole number of
  /// micro-kernels wide at the coarsest node.
  Status choose_strip_width() {
    constexpr int widest_micro_kernel = 3 * max_lanes;
    constexpr int wide_enough = 500;  // A wider strip gains nothing more.
    const int unit = widest_micro_kernel * plan_.period[x_axis];
    const int halo = halo_width();
    // A narrower strip would spend over a quarter of its time on its halo.
    const int narrowest = round_up(std::max(2 * widest_micro_kernel, 4 * halo), unit);

    int width_with_halo = std::max(narrowest, round_up(wide_enough, unit));
    lay_out(width_with_halo - halo);
    while (cached_words(width_with_halo) > cache_budget_words && width_with_halo > narrowest) {
      width_with_halo -= unit;
      lay_out(width_with_halo - halo);
    }
    if (plan_.ring_words <= max_ring_words) return {};
    return Status(Error::unsupported, "the model needs over ", max_ring_words * sizeof(Word) >> 20,
                  " MiB of scratch");
  }

  Plan& plan_;
  const Scales (&scales_)[2];
  std::vector<Use> uses_;  ///< There is one for each node.
  std::size_t slot_count_ = 0;
};

}  // namespace pelnet::detail
