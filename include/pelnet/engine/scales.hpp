// The resolution of each node. That of several inputs follows from where they meet.
#pragma once

#include <numeric>

#include "pelnet/engine/plan.hpp"

namespace pelnet::detail {

inline constexpr int max_scale = 64;

/// A node's positions for each position of an input.
struct Scale {
  int up = 1;
  int down = 1;

  Scale times(int more, int fewer) const {
    const int common = std::gcd(up * more, down * fewer);
    return {up * more / common, down * fewer / common};
  }
  bool operator==(const Scale& other) const { return up == other.up && down == other.down; }
};

/// Along one axis.
class Scales {
 public:
  const Scale& operator[](int node) const { return at(node).scale; }
  std::size_t size() const { return nodes_.size(); }
  /// A node's positions for each of the last node's.
  Scale pace(std::size_t node) const {
    return nodes_[node].scale.times(nodes_.back().scale.down, nodes_.back().scale.up);
  }

  /// For the plan's next node.
  Status add(const Node& node, int axis, const Layer& layer) {
    const int own = static_cast<int>(nodes_.size());
    bool same = true;
    for (const int input : node.inputs) same = same && join(node.inputs[0], input);
    nodes_.push_back(node.inputs.empty() ? Entry{{}, own} : at(node.inputs[0]));
    nodes_.back().scale = nodes_.back().scale.times(node.axes[axis].up, node.axes[axis].stride);
    same = same && (node.residual < 0 || join(own, node.residual));
    if (too_far_ || !within_limit(at(own).scale))
      return layer.error("it scales the picture by more than ", max_scale);
    return same ? Status() : layer.error("its inputs differ in resolution");
  }

 private:
  struct Entry {
    Scale scale;
    int input;  ///< the node that the scale refers to
  };

  const Entry& at(int node) const { return nodes_[static_cast<std::size_t>(node)]; }
  static bool within_limit(Scale scale) { return std::max(scale.up, scale.down) <= max_scale; }

  /// Whether two nodes can have one resolution. The later input's nodes adopt the earlier's scale.
  bool join(int a, int b) {
    const Entry kept = at(a).input < at(b).input ? at(a) : at(b);
    const Entry moved = at(a).input < at(b).input ? at(b) : at(a);
    if (kept.input == moved.input) return kept.scale == moved.scale;
    const Scale change = kept.scale.times(moved.scale.down, moved.scale.up);
    for (Entry& entry : nodes_) {
      if (entry.input != moved.input || too_far_) continue;
      entry = {entry.scale.times(change.up, change.down), kept.input};
      too_far_ = !within_limit(entry.scale);
    }
    return true;
  }

  std::vector<Entry> nodes_;
  bool too_far_ = false;
};

}  // namespace pelnet::detail
