// Finds the resolution of each node. The inputs of a stream may differ in resolution, and nothing
// declares how. It follows from the nodes where their paths meet.
#pragma once

#include <numeric>

#include "pelnet/engine/run/plan.hpp"
#include "pelnet/model/model.hpp"

namespace pelnet::detail {

inline constexpr int max_scale = 64;

/// A ratio of resolutions, up / down, in lowest terms.
struct Scale {
  int up = 1;
  int down = 1;

  Scale times(int numerator, int denominator) const {
    const int common = std::gcd(up * numerator, down * denominator);
    return {up * numerator / common, down * denominator / common};
  }
  Scale over(const Scale& other) const { return times(other.down, other.up); }
  bool operator==(const Scale& other) const { return up == other.up && down == other.down; }
};

/// The scales of a plan's nodes along one axis.
class Scales {
 public:
  /// Returns the node's positions for each position of the earliest input that it is tied to.
  const Scale& operator[](int node) const { return at(node).scale; }
  /// Returns the node's positions for each position of the plan's last node.
  Scale per_output(int node) const { return at(node).scale.over(nodes_.back().scale); }
  std::size_t size() const { return nodes_.size(); }

  /// Adds the plan's next node.
  Status add(const Node& node, int axis, const Layer& layer) {
    const int own = static_cast<int>(nodes_.size());
    bool agree = true;
    for (const int input : node.inputs) agree = agree && tie(node.inputs[0], input);
    Entry entry = node.inputs.empty() ? Entry{Scale(), own} : at(node.inputs[0]);
    entry.scale = entry.scale.times(node.axes[axis].up, node.axes[axis].stride);
    nodes_.push_back(entry);
    if (agree && node.residual != no_node) agree = tie(own, node.residual);
    if (out_of_range_ || !in_range(at(own).scale))
      return layer.error("it scales the picture by more than ", max_scale);
    return agree ? Status() : layer.error("its inputs differ in resolution");
  }

 private:
  struct Entry {
    Scale scale;
    int reference;  ///< The input node that the scale is relative to.
  };

  const Entry& at(int node) const { return nodes_[static_cast<std::size_t>(node)]; }
  static bool in_range(Scale scale) { return std::max(scale.up, scale.down) <= max_scale; }

  /// Gives two nodes one resolution, and returns false if they already have two. If their scales
  /// refer to different inputs, all nodes of the later input are rescaled to the earlier one.
  bool tie(int a, int b) {
    const bool a_is_earlier = at(a).reference < at(b).reference;
    const Entry earlier = at(a_is_earlier ? a : b);
    const Entry later = at(a_is_earlier ? b : a);
    if (earlier.reference == later.reference) return earlier.scale == later.scale;
    const Scale change = earlier.scale.over(later.scale);
    for (Entry& entry : nodes_) {
      if (out_of_range_) break;
      if (entry.reference != later.reference) continue;
      entry = {entry.scale.times(change.up, change.down), earlier.reference};
      out_of_range_ = !in_range(entry.scale);
    }
    return true;
  }

  std::vector<Entry> nodes_;
  bool out_of_range_ = false;
};

}  // namespace pelnet::detail
