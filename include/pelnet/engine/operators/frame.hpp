// Pads a picture, or crops it with negative pads. The pads may depend on the input's size.
#pragma once

#include "pelnet/engine/compile/formula_parser.hpp"
#include "pelnet/engine/compile/lowering.hpp"

namespace pelnet::detail::operators {

struct Frame : Operator {
  static constexpr const char* name = "frame";
  static constexpr int max_pad = 1024;

  enum class Mode { constant, edge, reflect };
  static constexpr const char* mode_names[] = {"constant", "edge", "reflect"};

  /// The rings are laid out at load, before a formula has a value. So each pad has a range.
  struct Pad {
    Formula formula;
    int least = 0;
    int most = 0;
  };

  struct RowStep final : Step {
    Pad before[2];  ///< The top and the left pad.
    Pad after[2];   ///< The bottom and the right pad.
    Mode mode = Mode::constant;
    Word fill = 0;  ///< Every sample of this word is the constant.

    /// Returns a reach that holds for any pads in their ranges. Output i copies input i - before,
    /// unless that is outside the picture. Then it repeats the edge, which is at most one pad away,
    /// or its mirror image, which is at most two.
    Axis reach(int axis) const {
      const int most_before = before[axis].most;
      const int most_after = std::max(after[axis].most, 0);
      Axis result;
      result.low = -most_before;
      result.high = -before[axis].least;
      if (mode == Mode::edge) {
        result.low -= most_after;
        result.high = std::max(result.high, 0);
      } else if (mode == Mode::reflect) {
        result.low -= 2 * most_after;
        result.high = std::max(result.high, most_before);
      }
      return result;
    }

    int output_size(const Reach& /*reach*/, int axis, int input_size,
                    const SizeVariables& variables) const override {
      const int first = before[axis].formula(variables);
      const int last = after[axis].formula(variables);
      if (first < before[axis].least || first > before[axis].most || last > after[axis].most)
        return 0;
      if (mode == Mode::reflect && std::max(first, last) >= input_size) return 0;
      return first + input_size + last;
    }

    static constexpr int no_source = -1;

    /// Returns the position that supplies position `i` of the padded input, or `no_source` if that
    /// is the constant.
    int source(int i, int size) const {
      if (i >= 0 && i < size) return i;
      if (mode == Mode::constant) return no_source;
      if (mode == Mode::edge) return std::clamp(i, 0, size - 1);
      return i < 0 ? -i : 2 * (size - 1) - i;
    }

    void compute(const StepCall& call) const override {
      const WordRow& out = call.out;
      const int input = call.node.inputs[0];
      const NodeState& state = call.rings.states[input];
      const int y = source(out.y - before[y_axis].formula(call.variables), state.size[y_axis]);
      if (y == no_source) {
        for (int p = 0; p < call.node.planes; ++p) std::fill_n(out.plane(p), out.count, fill);
        return;
      }
      // Output i of the row lies on column x + i of the input. Those in `inside` are plain copies.
      const int x = out.x - before[x_axis].formula(call.variables);
      const int width = state.size[x_axis];
      Span inside;
      inside.first = std::clamp(-x, 0, out.count);
      inside.last = std::clamp(width - x, inside.first, out.count);
      const WordRow in = call.rings.row(input, y, state.origin);
      for (int p = 0; p < call.node.planes; ++p) {
        const Word* const from = in.plane(p);
        Word* const to = out.plane(p);
        const auto pad = [&](int i) {
          const int column = source(x + i, width);
          to[i] = column == no_source ? fill : from[column - state.origin];
        };
        for (int i = 0; i < inside.first; ++i) pad(i);
        if (!inside.empty())
          std::copy_n(from + (x + inside.first - state.origin), inside.size(), to + inside.first);
        for (int i = inside.last; i < out.count; ++i) pad(i);
      }
    }
  };

  static Result<Value> lower(Lowering& at) {
    PELNET_TRY_VALUE(formulas, read_formulas(at.layer, "pads"));
    PELNET_TRY_VALUE(mode, at.choice<Mode>("pad_mode", mode_names, "constant"));
    // This is the most that a formula may add, or take from the top or the left.
    int slack = 0;
    PELNET_TRY(at.layer.read("slack", 0, max_pad, &slack));
    if (formulas.size() != 4) return at.layer.error("'pads' must be 4 numbers or formulas");
    const auto step = std::make_shared<RowStep>();
    step->mode = mode;
    for (std::size_t i = 0; i < formulas.size(); ++i) {
      const Formula& formula = formulas[i];
      Pad& pad = i < 2 ? step->before[i] : step->after[i - 2];
      pad =
          formula.is_constant() ? Pad{formula, formula(), formula()} : Pad{formula, -slack, slack};
      if (pad.most > max_pad || pad.least < -max_picture_side)
        return at.layer.error("it may add at most ", max_pad, " samples to a side");
    }

    const Value in = contiguous(at.builder, at.inputs[0]);
    step->fill = in.format.zero_word();
    if (at.model.has(at.layer, "value")) {
      PELNET_TRY(at.refuse_bytes());
      PELNET_TRY_VALUE(value, at.tensor("value", Dtype::i16, {1}));
      step->fill = at.is_float() ? value[0] : word_of(value[0], value[0]);
    }
    Node node = node_reading(in, {{step->reach(y_axis), step->reach(x_axis)}}, step);
    return at.builder.add(std::move(node), in.format, in.channels());
  }
};

}  // namespace pelnet::detail::operators
