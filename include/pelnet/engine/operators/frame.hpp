// Pads a picture, or with negative pads crops it. The pads may depend on the input's size.
#pragma once

#include "pelnet/engine/lowering.hpp"

namespace pelnet::detail::operators {

struct Frame : Operator {
  static constexpr const char* name = "frame";
  static constexpr int max_pad = 1024;

  enum class Mode { constant, edge, reflect };
  static constexpr const char* mode_names[] = {"constant", "edge", "reflect"};

  struct RowStep final : Step {
    std::vector<Formula> pads;  ///< top, left, bottom, right
    Mode mode = Mode::constant;
    Word fill = 0;
    int slack = 0;  ///< the most that a formula may add, or take from the top or left

    const Formula& pad(int index) const { return pads[static_cast<std::size_t>(index)]; }
    int least(int index) const { return pad(index).constant() ? pad(index)() : -slack; }
    int most(int index) const { return pad(index).constant() ? pad(index)() : slack; }

    /// Wide enough for every pad, and for the samples that are repeated or mirrored.
    Axis axis(int a) const {
      const int folds = static_cast<int>(mode);
      Axis result;
      result.low = -most(a) - folds * std::max(most(a + 2), 0);
      result.high = std::max(-least(a), mode == Mode::constant ? INT32_MIN : (folds - 1) * most(a));
      return result;
    }

    int size(const Reach& /*reach*/, int a, int from, const FreeSides& free) const override {
      const int before = pad(a)(free), after = pad(a + 2)(free);
      const bool fits = before >= least(a) && before <= most(a) && after <= most(a + 2) &&
                        (mode != Mode::reflect || std::max(before, after) < from);
      return fits ? from + before + after : 0;
    }

    /// Negative for a constant.
    int source(int i, int size) const {
      if (i >= 0 && i < size) return i;
      if (mode == Mode::constant) return -1;
      return mode == Mode::edge ? std::clamp(i, 0, size - 1) : i < 0 ? -i : 2 * (size - 1) - i;
    }

    void compute(const StepCall& call) const override {
      const WordRow& out = call.out;
      const int input = call.node.inputs[0], *const size = call.rings.states[input].size;
      const int y = source(out.y - pad(0)(call.free), size[0]), x = out.x - pad(1)(call.free);
      const int first = y < 0 ? 0 : std::clamp(-x, 0, out.count);
      const int last = y < 0 ? 0 : std::clamp(size[1] - x, first, out.count);
      const int origin = call.rings.states[input].origin;
      const WordRow in = call.rings.row(input, y, origin, false);
      for (int p = 0; p < call.node.planes; ++p) {
        const auto outside = [&](int i) {
          const int from = y < 0 ? -1 : source(x + i, size[1]);
          out.plane(p)[i] = from < 0 ? fill : in.plane(p)[from - origin];
        };
        for (int i = 0; i < first; ++i) outside(i);
        if (last > first)
          std::copy_n(in.plane(p) + (x + first - origin), last - first, out.plane(p) + first);
        for (int i = last; i < out.count; ++i) outside(i);
      }
    }
  };

  static Result<Value> lower(Lowering& at) {
    const auto step = std::make_shared<RowStep>();
    PELNET_TRY_VALUE(pads, Formula::read(at.layer, "pads"));
    PELNET_TRY_VALUE(mode, at.choice<Mode>("pad_mode", mode_names, "constant"));
    PELNET_TRY(at.layer.read("slack", 0, max_pad, &step->slack));
    step->pads = pads;
    step->mode = mode;
    if (pads.size() != 4) return at.layer.error("'pads' must be 4 numbers or formulas");
    for (int i = 0; i < 4; ++i) {
      if (step->most(i) > max_pad || step->least(i) < -max_picture_side)
        return at.layer.error("it may add at most ", max_pad, " samples to a side");
    }
    const Value in = contiguous(at.builder, at.inputs[0]);
    step->fill = in.format.zero_word();
    if (at.model.has(at.layer, "value")) {
      PELNET_TRY(at.require_wide());
      PELNET_TRY_VALUE(value, at.tensor("value", Dtype::i16, {1}));
      step->fill = at.real() ? *value : word_of(*value, *value);
    }
    Node node = Builder::reader(in, {{step->axis(0), step->axis(1)}}, step);
    return at.builder.add(std::move(node), in.format, in.channels());
  }
};

}  // namespace pelnet::detail::operators
