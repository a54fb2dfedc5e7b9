// Whole numbers that depend on the input's size, such as "(h+7)/8*8-h"
// (docs/reference/weights_format.md).
#pragma once

#include <algorithm>

#include "pelnet/model/model.hpp"

namespace pelnet::detail {

/// The values of `h` and `w`.
struct FreeSides {
  int sides[2] = {0, 0};
};

class Formula {
 public:
  Formula(int value = 0) : steps_{{'#', value}} {}

  /// A key holds numbers, or one text of formulas between commas. None if it is absent.
  PELNET_COLD static Result<std::vector<Formula>> read(const Layer& layer, const char* key) {
    if (const auto found = layer.numbers.find(key); found != layer.numbers.end())
      return std::vector<Formula>(found->second.begin(), found->second.end());
    std::vector<Formula> list;
    const std::string text = layer.text(key);
    for (const char* at = text.c_str(); !text.empty(); ++at) {
      Formula& next = list.emplace_back();
      next.steps_.clear();
      if (!next.sum(at, 0) || (*at != ',' && at != text.c_str() + text.size()))
        return layer.error("'", key, "' is no list of formulas at \"", at, "\"");
      if (*at != ',') break;
    }
    return list;
  }

  bool constant() const { return steps_.size() == 1 && steps_[0].kind == '#'; }
  /// 0 if it is just `h`, 1 if it is just `w`, and else -1.
  int variable() const {
    return steps_.size() == 1 && steps_[0].kind == '$' ? steps_[0].value : -1;
  }

  /// Division rounds down, and by 0 gives 0. Results saturate far beyond any size.
  int operator()(const FreeSides& free = {}) const {
    constexpr std::int64_t limit = 1 << 30;
    std::int64_t stack[3 * max_depth + 3] = {};
    int top = 0;
    for (const Term& term : steps_) {
      if (term.kind == '#' || term.kind == '$') {
        stack[top++] = term.kind == '#' ? term.value : free.sides[term.value];
      } else {
        --top;
        stack[top - 1] = apply(term.kind, stack[top - 1], stack[top]);
      }
      stack[top - 1] = std::clamp(stack[top - 1], -limit, limit);
    }
    return static_cast<int>(stack[0]);
  }

 private:
  static constexpr int max_depth = 16;  ///< of brackets; each leaves at most three numbers waiting

  struct Term {
    char kind;  ///< # for a number, $ for a variable, or an operation on the two before
    int value = 0;
  };

  static std::int64_t apply(char kind, std::int64_t a, std::int64_t b) {
    if (kind == '+' || kind == '-') return kind == '+' ? a + b : a - b;
    if (kind == '<' || kind == '>') return kind == '<' ? std::min(a, b) : std::max(a, b);
    if (kind == '*' || b == 0) return a * b;
    return a / b - (a % b != 0 && (a < 0) != (b < 0) ? 1 : 0);
  }

  static bool skip(const char*& at, std::string_view word) {
    while (*at == ' ') ++at;
    if (std::strncmp(at, word.data(), word.size()) != 0) return false;
    at += word.size();
    return true;
  }

  bool sum(const char*& at, int depth) {
    if (depth >= max_depth) return false;
    const bool negated = skip(at, "-");
    if (negated) steps_.push_back({'#'});
    if (!product(at, depth)) return false;
    if (negated && steps_.size() == 2 && steps_[1].kind == '#') {
      steps_ = {{'#', -steps_[1].value}};
    } else if (negated) {
      steps_.push_back({'-'});
    }
    while (skip(at, "+") || skip(at, "-")) {
      const char kind = at[-1];
      if (!product(at, depth)) return false;
      steps_.push_back({kind});
    }
    return true;
  }

  bool product(const char*& at, int depth) {
    if (!factor(at, depth)) return false;
    while (skip(at, "*") || skip(at, "/")) {
      const char kind = at[-1];
      if (!factor(at, depth)) return false;
      steps_.push_back({kind});
    }
    return true;
  }

  bool factor(const char*& at, int depth) {
    if (skip(at, "(")) return sum(at, depth + 1) && skip(at, ")");
    if (skip(at, "min(") || skip(at, "max(")) {
      const char kind = at[-2] == 'n' ? '<' : '>';
      if (!sum(at, depth + 1) || !skip(at, ",") || !sum(at, depth + 1)) return false;
      steps_.push_back({kind});
      return skip(at, ")");
    }
    if (skip(at, "h") || skip(at, "w")) {
      steps_.push_back({'$', at[-1] == 'w' ? 1 : 0});
      return true;
    }
    constexpr int most_digits = 9;
    int value = 0, digits = 0;
    for (; *at >= '0' && *at <= '9' && digits < most_digits; ++digits)
      value = 10 * value + *at++ - '0';
    steps_.push_back({'#', value});
    return digits > 0;
  }

  std::vector<Term> steps_;
};

}  // namespace pelnet::detail
