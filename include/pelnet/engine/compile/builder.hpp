// Adds nodes to a plan.
#pragma once

#include "pelnet/engine/compile/budget.hpp"
#include "pelnet/engine/run/plan.hpp"

namespace pelnet::detail {

/// This says where a channel is stored.
struct ChannelRef {
  int node = 0;
  int index = 0;  ///< Its index among the channels of that node.
};

/// A value is a layer's output, as a list of channels that may lie in several nodes. So
/// concatenating or selecting channels only edits the list, and copies no samples.
struct Value {
  Format format;
  std::vector<ChannelRef> refs;

  int channels() const { return static_cast<int>(refs.size()); }
  const ChannelRef& operator[](int channel) const {
    return refs[static_cast<std::size_t>(channel)];
  }

  /// Returns whether the value is the first channels of one node, in order.
  bool is_contiguous() const {
    for (int c = 0; c < channels(); ++c) {
      if ((*this)[c].node != refs[0].node || (*this)[c].index != c) return false;
    }
    return true;
  }

  /// Returns the node of a contiguous value.
  int node() const {
    PELNET_ASSERT(is_contiguous());
    return refs[0].node;
  }
};

/// A source is a channel of a value, at an offset from the output position's origin.
struct Source {
  int channel = 0;
  int dy = 0;
  int dx = 0;
};

/// Returns a node, yet to be added, whose step reads `in`.
inline Node node_reading(const Value& in, const Reach& reach, std::shared_ptr<const Step> step) {
  Node node;
  static_cast<Reach&>(node) = reach;
  node.step = std::move(step);
  for (const ChannelRef& ref : in.refs) {
    if (std::count(node.inputs.begin(), node.inputs.end(), ref.node) == 0)
      node.inputs.push_back(ref.node);
  }
  return node;
}

class PlanBuilder {
 public:
  PlanBuilder(Plan& plan, MemoryBudget& budget) : plan_(plan), budget_(budget) {
    plan.file_values = budget.file_values();
  }

  MemoryBudget& budget() const { return budget_; }
  const Plan& plan() const { return plan_; }

  /// The nodes that follow belong to this entry of Plan::layers.
  void begin_layer(std::size_t index) { layer_ = index; }

  Value add_input(Format format, int channels) {
    Node node;
    node.port = static_cast<int>(plan_.inputs.size());
    node.saturates = true;
    plan_.inputs.push_back(plan_.last() + 1);
    return add(std::move(node), format, channels);
  }

  /// Appends a node, and returns the value that holds all its channels.
  Value add(Node node, Format format, int channels) {
    // The executor visits the nodes in order, so each may read only earlier ones.
    for (const int input : node.inputs) PELNET_ASSERT(input <= plan_.last());
    PELNET_ASSERT(node.residual <= plan_.last());
    node.layer = layer_;
    node.format = format;
    node.channels = channels;
    node.planes = ceil_div(channels, samples_in_word(format.type));
    node.work = work_of_sample * channels;
    if (node.step) {
      node.work += static_cast<double>(node.step->operations());
      plan_.step_bytes = std::max(plan_.step_bytes, node.step->scratch_bytes());
    }
    plan_.nodes.push_back(std::move(node));
    Value value{format, {}};
    for (int c = 0; c < channels; ++c) value.refs.push_back({plan_.last(), c});
    return value;
  }

 private:
  Plan& plan_;
  MemoryBudget& budget_;
  std::size_t layer_ = 0;
};

}  // namespace pelnet::detail
