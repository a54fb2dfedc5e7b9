// Reads the text of formulas, by recursive descent:
//
//     sum     = ["-"] product {("+" | "-") product}
//     product = factor {("*" | "/") factor}
//     factor  = "(" sum ")" | ("min(" | "max(" | "scale(") sum "," sum ")" | "h" | "w" | digits
#pragma once

#include "pelnet/engine/run/formula.hpp"
#include "pelnet/engine/run/port.hpp"
#include "pelnet/model/model.hpp"

namespace pelnet::detail {

class FormulaParser {
 public:
  /// `text` ends with a null character.
  explicit FormulaParser(const char* text) : rest_(text) {}

  /// Reads one formula, and stops at the first character that is no part of it.
  std::optional<Formula> parse() {
    terms_.clear();
    if (!parse_sum(0)) return std::nullopt;
    return Formula(terms_);
  }

  /// Skips spaces, and then `token` if it comes next.
  bool accept(std::string_view token) {
    while (*rest_ == ' ') ++rest_;
    if (std::strncmp(rest_, token.data(), token.size()) != 0) return false;
    rest_ += token.size();
    return true;
  }

  const char* rest() const { return rest_; }

 private:
  using Kind = Formula::Kind;

  bool parse_sum(int depth) {
    if (depth >= Formula::max_depth) return false;
    if (!(accept("-") ? parse_negated_product(depth) : parse_product(depth))) return false;
    while (const std::optional<Kind> operation = accept_one("+", Kind::add, "-", Kind::subtract)) {
      if (!parse_product(depth)) return false;
      terms_.push_back({*operation});
    }
    return true;
  }

  /// -x is 0 - x. A formula that is just a negative number stays a constant.
  bool parse_negated_product(int depth) {
    terms_.push_back({Kind::number, 0});
    if (!parse_product(depth)) return false;
    if (terms_.size() == 2 && terms_[1].kind == Kind::number) {
      terms_ = {{Kind::number, -terms_[1].value}};
    } else {
      terms_.push_back({Kind::subtract});
    }
    return true;
  }

  bool parse_product(int depth) {
    if (!parse_factor(depth)) return false;
    while (const auto operation = accept_one("*", Kind::multiply, "/", Kind::divide)) {
      if (!parse_factor(depth)) return false;
      terms_.push_back({*operation});
    }
    return true;
  }

  bool parse_factor(int depth) {
    if (accept("(")) return parse_sum(depth + 1) && accept(")");
    if (const auto function = accept_function()) {
      if (!parse_sum(depth + 1) || !accept(",") || !parse_sum(depth + 1)) return false;
      terms_.push_back({*function});
      return accept(")");
    }
    constexpr const char* variable_names[] = {"h", "w"};
    for (const int index : {0, 1}) {
      if (!accept(variable_names[index])) continue;
      terms_.push_back({Kind::variable, index});
      return true;
    }
    return parse_number();
  }

  bool parse_number() {
    constexpr int max_digits = 9;  // So many always fit an int.
    int value = 0;
    int digits = 0;
    for (; *rest_ >= '0' && *rest_ <= '9' && digits < max_digits; ++digits, ++rest_)
      value = 10 * value + (*rest_ - '0');
    terms_.push_back({Kind::number, value});
    return digits > 0;
  }

  std::optional<Kind> accept_function() {
    if (accept("scale(")) return Kind::scale;
    return accept_one("min(", Kind::min, "max(", Kind::max);
  }

  /// Skips either of two tokens, and returns the operation that it stands for.
  std::optional<Kind> accept_one(const char* token, Kind kind, const char* other, Kind other_kind) {
    if (accept(token)) return kind;
    if (accept(other)) return other_kind;
    return std::nullopt;
  }

  const char* rest_;
  std::vector<Formula::Term> terms_;
};

/// Reads a key that holds numbers, or one text with formulas between commas. The result is empty if
/// the key is absent.
PELNET_COLD inline Result<std::vector<Formula>> read_formulas(const Layer& layer, const char* key) {
  if (const auto found = layer.numbers.find(key); found != layer.numbers.end())
    return std::vector<Formula>(found->second.begin(), found->second.end());
  std::vector<Formula> list;
  const std::string text = layer.text(key);
  if (text.empty()) return list;
  FormulaParser parser(text.c_str());
  while (std::optional<Formula> formula = parser.parse()) {
    list.push_back(std::move(*formula));
    if (parser.rest() == text.c_str() + text.size()) return list;
    if (!parser.accept(",")) break;
  }
  return layer.error("'", key, "' is no list of formulas at \"", parser.rest(), "\"");
}

/// Reads an input's key "limits", such as "64<=h*w<=4096,8<=h<=256".
PELNET_COLD inline Result<std::vector<SizeLimit>> read_size_limits(const Layer& layer) {
  std::vector<SizeLimit> limits;
  const std::string text = layer.text("limits");
  if (text.empty()) return limits;
  FormulaParser parser(text.c_str());
  for (;;) {
    const std::optional<Formula> least = parser.parse();
    if (!least || !least->is_constant() || !parser.accept("<=")) break;
    const char* const start = parser.rest();
    const std::optional<Formula> value = parser.parse();
    const char* const end = parser.rest();
    if (!value || !parser.accept("<=")) break;
    const std::optional<Formula> most = parser.parse();
    if (!most || !most->is_constant()) break;
    limits.push_back({std::string(start, end), *value, (*least)(), (*most)()});
    if (parser.rest() == text.c_str() + text.size()) return limits;
    if (!parser.accept(",")) break;
  }
  return layer.error("'limits' is no list like \"64<=h*w<=4096\" at \"", parser.rest(), "\"");
}

}  // namespace pelnet::detail
