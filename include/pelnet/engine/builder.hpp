// Adds nodes to a plan, and keeps count of the memory that they take.
#pragma once

#include "pelnet/engine/plan.hpp"

namespace pelnet::detail {

/// Where a channel is stored: which node, and which sample of its words.
struct Slot {
  int node = 0;
  int index = 0;
};

/// A layer's output. Concatenation joins the lists and copies nothing.
struct Value {
  Format format;
  std::vector<Slot> slots;

  int channels() const { return static_cast<int>(slots.size()); }
  const Slot& operator[](int channel) const { return slots[static_cast<std::size_t>(channel)]; }
};

/// A channel of a value at an offset from the origin.
struct Source {
  int channel = 0;
  int dy = 0;
  int dx = 0;
};

/// Layers without weights unpack to much more than their text, so a small file is held short: it
/// may take this many words, and some more for each value that it holds.
inline constexpr std::size_t base_budget_words = std::size_t{4} << 20, budget_words_a_value = 16;

inline Status over_budget(const Layer& layer) {
  return layer.error("the model would unpack to more than ", base_budget_words * sizeof(Word) >> 20,
                     " MiB and ", budget_words_a_value * sizeof(Word),
                     " bytes for each of its values");
}

class Builder {
 public:
  /// The plan may take `budget` words.
  Builder(Plan& plan, std::size_t budget) : plan_(plan), budget_(budget) {}

  Status check_budget(const Layer& layer, std::size_t more = 0) const {
    if (spent_ + more <= budget_) return {};
    return over_budget(layer);
  }
  std::size_t spent() const { return spent_; }
  void spend(std::size_t words) { spent_ += words; }

  void begin_layer(std::size_t index) { layer_ = index; }
  int last_node() const { return plan_.last(); }
  bool last_is_input() const { return plan_.nodes.back().inputs.empty(); }

  /// A node, yet to be added, whose step reads `in`.
  static Node reader(const Value& in, const Reach& reach, std::shared_ptr<const Step> step) {
    Node node;
    static_cast<Reach&>(node) = reach;
    node.step = std::move(step);
    for (const Slot& slot : in.slots) {
      if (std::count(node.inputs.begin(), node.inputs.end(), slot.node) == 0)
        node.inputs.push_back(slot.node);
    }
    return node;
  }

  Value add_input(Format format, int channels) {
    Node node;
    node.port = static_cast<int>(plan_.inputs.size());
    node.saturates = true;
    plan_.inputs.push_back(last_node() + 1);
    return add(std::move(node), format, channels);
  }

  Value add(Node node, Format format, int channels) {
    node.layer = layer_;
    node.format = format;
    node.channels = channels;
    node.planes = ceil_div(channels, samples_in_word(format.type));
    if (node.step) plan_.step_bytes = std::max(plan_.step_bytes, node.step->scratch_bytes());
    plan_.nodes.push_back(std::move(node));
    Value value{format, {}};
    for (int c = 0; c < channels; ++c) value.slots.push_back({plan_.last(), c});
    return value;
  }

 private:
  Plan& plan_;
  std::size_t budget_;
  std::size_t layer_ = 0;
  std::size_t spent_ = 0;
};

}  // namespace pelnet::detail
