// A description of a subcommand's options that does not need CLI11, which is slow to compile.
#pragma once

#include <deque>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace pelnet::cli {

/// The command ends with this code after wrong usage, and with 1 after any other error.
inline constexpr int usage_exit_code = 2;

struct Option {
  /// The variable that receives the value. A bool makes the option a flag. What the variable holds
  /// before parsing is the default.
  using Target =
      std::variant<bool*, int*, double*, std::string*, std::vector<int>*, std::vector<double>*,
                   std::vector<std::string>*, std::optional<int>*, std::optional<double>*>;

  Option& required() {
    is_required = true;
    return *this;
  }
  Option& range(double low, double high) {
    limits = {low, high};
    return *this;
  }
  Option& choices(std::vector<std::string> values) {
    allowed = std::move(values);
    return *this;
  }

  std::string names;
  Target target;
  std::string help;
  bool is_required = false;
  std::optional<std::pair<double, double>> limits = {};
  std::vector<std::string> allowed = {};
};

struct Options {
  /// `names` is "IN" for a positional argument, or such as "-o,--output".
  template <class T>
  Option& add(const char* names, T& target, const std::string& help) {
    return list.emplace_back(Option{names, &target, help});
  }

  std::deque<Option> list;  ///< a deque, so that the references from add() stay valid
};

struct Usage {
  /// "atlas build" is nested under "atlas", which needs an entry too.
  std::string name;
  std::string summary;
  Options options;
};

}  // namespace pelnet::cli
