// Turns a model's layers into a plan, and sizes the rings of rows that it runs in.
#pragma once

#include <numeric>

#include "pelnet/engine/operators.hpp"

namespace pelnet::detail {

/// A worker's rings should stay in the second-level cache, beside the weights.
inline constexpr std::size_t ring_budget_words = std::size_t{150} << 10;
inline constexpr std::size_t max_ring_words = std::size_t{64} << 20;
/// Layers without weights unpack to much more than their text, so a small file is held short: it
/// may take this many words, and some more for each value that it holds.
inline constexpr std::size_t base_budget_words = std::size_t{4} << 20, budget_words_a_value = 16;
inline constexpr std::size_t max_layer_inputs = 64;
inline constexpr int max_unit = 1 << 24;  ///< the whole numbers that a float holds exactly
inline constexpr int max_scale = 64;
inline constexpr int max_reach = 4096;

/// A node's positions for each input position.
struct Scale {
  int up = 1;
  int down = 1;

  Scale times(int more, int fewer) const {
    const int common = std::gcd(up * more, down * fewer);
    return {up * more / common, down * fewer / common};
  }
  bool operator==(const Scale& other) const { return up == other.up && down == other.down; }
};

class Planner {
 public:
  explicit Planner(const ModelData& model) : model_(model) {}

  Result<Plan> run() {
    if (model_.layers.empty()) return Status(Error::bad_model, "the model has no layers");
    PELNET_TRY(model_.attribute("input_unit", 1, max_unit, plan_.input_unit));
    PELNET_TRY(model_.attribute("output_unit", 1, max_unit, plan_.output_unit));
    PELNET_TRY(lower_layers());
    PELNET_TRY(find_periods());
    size_rings();
    PELNET_TRY(choose_strip());
    return std::move(plan_);
  }

 private:
  /// In each plane: one to align the first sample, and two for kernels to run over.
  static constexpr int slack_vectors = 3;

  Status lower_layers() {
    std::size_t budget = base_budget_words;
    for (const auto& entry : model_.tensors) {
      const std::size_t room = (max_model_bytes / sizeof(Word) - budget) / budget_words_a_value;
      budget += budget_words_a_value * std::min(entry.second.words.size(), room);
    }
    Builder builder(plan_, budget);
    std::map<std::string, Value> values;
    for (const Layer& layer : model_.layers) {
      if ((layer.text("op") == "input") != values.empty()) {
        return layer.error("the first layer, and no other, must be the input");
      }
      if (layer.inputs.size() > max_layer_inputs)
        return layer.error("it has more than ", max_layer_inputs, " inputs");
      std::vector<Value> inputs;
      for (const std::string& name : layer.inputs) {
        if (values.count(name) == 0)
          return layer.error("its input '", name, "' is no earlier layer");
        inputs.push_back(values[name]);
      }
      builder.begin_layer(plan_.layers.size());
      Lowering lowering{model_, layer, std::move(inputs), builder};
      PELNET_TRY_VALUE(value, lower_layer(lowering));
      if (&layer == &model_.layers.back()) value = as_last_node(builder, value);
      PELNET_TRY(builder.check_budget(layer));
      PELNET_TRY(find_scales());
      double macs = lowering.macs;
      for (const auto& axis : scales_) {
        const Scale& scale = axis[static_cast<std::size_t>(value[0].node)];
        macs = macs * scale.up / scale.down;
      }
      plan_.layers.push_back({layer.name, value.channels(), macs});
      values[layer.name] = value;
    }
    plan_.input_channels = plan_.layers.front().channels;
    plan_.output_channels = plan_.layers.back().channels;
    return {};
  }

  /// For the nodes added since the last call.
  Status find_scales() {
    for (int a = 0; a < 2; ++a) {
      std::vector<Scale>& scales = scales_[a];
      const auto of = [&](int n) { return scales[static_cast<std::size_t>(n)]; };
      while (scales.size() < plan_.nodes.size()) {
        const Node& node = plan_.nodes[scales.size()];
        const Scale from = node.inputs.empty() ? Scale{} : of(node.inputs[0]);
        const Scale own = from.times(node.axes[a].up, node.axes[a].stride);
        bool same = node.residual < 0 || of(node.residual) == own;
        for (const int input : node.inputs) same = same && of(input) == from;
        const Layer& layer = model_.layers[node.layer];
        if (!same) return layer.error("its inputs differ in resolution");
        if (std::max(own.up, own.down) > max_scale) {
          return layer.error("it scales the picture by more than ", max_scale);
        }
        scales.push_back(own);
      }
    }
    return {};
  }

  /// A node's positions for each output position.
  Scale pace_of(int axis, std::size_t node) const {
    return scales_[axis][node].times(scales_[axis].back().down, scales_[axis].back().up);
  }

  Status find_periods() {
    for (int a = 0; a < 2; ++a) {
      for (std::size_t n = 0; n < plan_.nodes.size(); ++n) {
        plan_.period[a] = std::lcm(plan_.period[a], pace_of(a, n).down);
        if (plan_.period[a] > 4 * max_scale)
          return Status(Error::unsupported, "the layers' strides are too varied");
      }
      for (const Span& span : trace(a, {0, 1})) {
        if (std::max(-span.first, span.last) > max_reach) {
          return Status(Error::unsupported, "an output depends on samples over ", max_reach,
                        " away");
        }
      }
    }
    return {};
  }

  std::vector<Span> trace(int axis, Span output) const {
    std::vector<Span> spans(plan_.nodes.size(), output);
    trace_back(plan_, axis, spans.data());
    return spans;
  }

  /// In the step for output row y each node advances to the last row that y needs. Its ring must
  /// reach back to the first row that its readers' new rows use.
  void size_rings() {
    for (int y = 0; y < plan_.period[0]; ++y) {
      const std::vector<Span> before = trace(0, {y - 1, y}), now = trace(0, {y, y + 1});
      for (std::size_t n = 0; n < now.size(); ++n) {
        if (now[n].empty()) continue;
        const Node& node = plan_.nodes[n];
        const auto keep = [&](int source, int first) {
          const auto at = static_cast<std::size_t>(source);
          plan_.nodes[at].depth = std::max(plan_.nodes[at].depth, now[at].last - first);
        };
        if (before[n].last < now[n].last) {
          keep(static_cast<int>(n), before[n].last);
          for (const int input : node.inputs)
            keep(input, node.axes[0].reads({before[n].last, now[n].last}).first);
          if (node.residual >= 0) keep(node.residual, before[n].last);
        }
        const Scale pace = pace_of(0, n);
        plan_.lead = std::max(plan_.lead, ceil_div(now[n].size(), pace.up) * pace.down);
      }
    }
  }

  void lay_out(int strip) {
    plan_.strip = strip;
    std::vector<int> widths(plan_.nodes.size());
    for (int x = 0; x < plan_.period[1]; ++x) {
      const std::vector<Span> spans = trace(1, {x, x + strip});
      for (std::size_t n = 0; n < spans.size(); ++n)
        widths[n] = std::max(widths[n], spans[n].size());
    }
    std::uint64_t words = 0;
    for (std::size_t n = 0; n < widths.size(); ++n) {
      Node& node = plan_.nodes[n];
      // An odd count of cache lines keeps the planes in different sets.
      node.plane_stride =
          std::ptrdiff_t{(ceil_div(widths[n], max_lanes) + slack_vectors) | 1} * max_lanes;
      node.offset = static_cast<std::ptrdiff_t>(words);
      words +=
          static_cast<std::uint64_t>(node.plane_stride) *
          (static_cast<std::uint64_t>(node.planes) * static_cast<std::uint64_t>(node.depth) + 1);
      words = std::min<std::uint64_t>(words, max_ring_words + 1);
    }
    plan_.ring_words = static_cast<std::size_t>(words);
  }

  /// The output positions that the widest multiplying node computes beyond its strip.
  int halo() const {
    int most = 0;
    const int period = plan_.period[1];
    const std::vector<Span> spans = trace(1, {0, period});
    for (std::size_t n = 0; n < spans.size(); ++n) {
      if (!plan_.nodes[n].multiplies) continue;
      const Scale pace = pace_of(1, n);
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

  const ModelData& model_;
  Plan plan_;
  std::vector<Scale> scales_[2];
};

}  // namespace pelnet::detail
