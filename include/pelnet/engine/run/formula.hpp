// Whole numbers that depend on the input's size, such as "(h+7)/8*8-h". Shapes and pads may be
// formulas (docs/reference/weights_format.md). ../compile/formula_parser.hpp reads their text.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <utility>
#include <vector>

#include "pelnet/core/assert.hpp"
#include "pelnet/engine/run/single_precision.hpp"

namespace pelnet::detail {

/// The values that the variables `h` and `w` have in one call, in that order.
struct SizeVariables {
  int values[2] = {0, 0};
};

class Formula {
 public:
  /// Brackets nest fewer times than this.
  static constexpr int max_depth = 16;

  enum class Kind { number, variable, add, subtract, multiply, divide, min, max, scale };

  /// A formula is a list of terms in postfix order, for a stack machine.
  struct Term {
    Kind kind;
    int value = 0;  ///< The number itself, or the index of the variable.
  };

  Formula(int number = 0) : terms_{{Kind::number, number}} {}
  explicit Formula(std::vector<Term> terms) : terms_(std::move(terms)) {}

  bool is_constant() const { return terms_.size() == 1 && terms_[0].kind == Kind::number; }

  /// Returns the index of the variable, if the formula is just `h` or just `w`.
  std::optional<int> lone_variable() const {
    if (terms_.size() == 1 && terms_[0].kind == Kind::variable) return terms_[0].value;
    return std::nullopt;
  }

  /// Evaluates the formula. Division rounds down, and division by 0 gives 0.
  int operator()(const SizeVariables& variables = {}) const {
    // Results saturate far beyond any size, so that no product overflows.
    constexpr std::int64_t limit = 1 << 30;
    // Each level of brackets leaves at most three operands on the stack.
    constexpr int capacity = 3 * max_depth + 3;
    std::int64_t stack[capacity] = {};
    int size = 0;
    for (const Term& term : terms_) {
      std::int64_t result = 0;
      if (term.kind == Kind::number) {
        result = term.value;
      } else if (term.kind == Kind::variable) {
        result = variables.values[term.value];
      } else {
        size -= 2;
        result = apply(term.kind, stack[size], stack[size + 1]);
      }
      PELNET_ASSERT(size >= 0 && size < capacity);
      stack[size++] = std::clamp(result, -limit, limit);
    }
    return static_cast<int>(stack[0]);
  }

 private:
  /// Returns a * b / 2^24, rounded to a float's precision and then down.
  static std::int64_t scaled(std::int64_t a, std::int64_t b) {
    constexpr int factor_bits = 24;
    const std::int64_t product = a * b;
    const std::int64_t magnitude =
        SinglePrecision::rounded(std::abs(product), /*exponent=*/0).fixed_point(/*bits=*/0);
    return (product < 0 ? -magnitude : magnitude) >> factor_bits;
  }

  static std::int64_t apply(Kind kind, std::int64_t a, std::int64_t b) {
    if (kind == Kind::add) return a + b;
    if (kind == Kind::subtract) return a - b;
    if (kind == Kind::multiply) return a * b;
    if (kind == Kind::min) return std::min(a, b);
    if (kind == Kind::max) return std::max(a, b);
    if (kind == Kind::scale) return scaled(a, b);
    if (b == 0) return 0;
    const bool was_rounded_up = a % b != 0 && (a < 0) != (b < 0);
    return was_rounded_up ? a / b - 1 : a / b;
  }

  std::vector<Term> terms_;
};

}  // namespace pelnet::detail
