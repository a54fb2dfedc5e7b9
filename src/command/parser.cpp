// The only file that includes CLI11.
#include "command/parser.hpp"

#include <CLI/CLI.hpp>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <type_traits>

namespace pelnet::cli {
namespace {

/// It has enough digits for any int.
std::string number_text(double number) {
  char text[32];
  std::snprintf(text, sizeof text, "%.10g", number);
  return text;
}

/// Returns an error message, or nothing if `text` is a number in the range.
std::string check_range(const std::string& text, double low, double high) {
  char* end = nullptr;
  const double value = std::strtod(text.c_str(), &end);
  if (!text.empty() && *end == '\0' && value >= low && value <= high) return {};
  return "'" + text + "' is not a number from " + number_text(low) + " to " + number_text(high);
}

/// CLI11 would read a whole number with a leading zero as octal.
std::string without_leading_zeros(std::string text) {
  const std::size_t first_digit = text.find_first_not_of("+-");
  const auto is_digit = [&](std::size_t i) {
    return i < text.size() && text[i] >= '0' && text[i] <= '9';
  };
  while (is_digit(first_digit) && text[first_digit] == '0' && is_digit(first_digit + 1))
    text.erase(first_digit, 1);
  return text;
}

template <class T>
CLI::Option* bind_option(CLI::App& app, const Option& option, T& target) {
  if constexpr (std::is_same_v<T, bool>) {
    return app.add_flag(option.names, target, option.help);
  } else {
    CLI::Option* const added = app.add_option(option.names, target, option.help);
    if constexpr (std::is_arithmetic_v<T> || std::is_same_v<T, std::string>) {
      if (!option.is_required) added->capture_default_str();
    } else if constexpr (std::is_same_v<T, std::vector<int>> ||
                         std::is_same_v<T, std::vector<double>>) {
      // A list of numbers is one argument with commas, so it cannot swallow a file's name.
      added->delimiter(',')->allow_extra_args(false);
    }
    if constexpr (std::is_same_v<T, int> || std::is_same_v<T, std::optional<int>> ||
                  std::is_same_v<T, std::vector<int>>) {
      added->transform(without_leading_zeros);
    }
    return added;
  }
}

void add_option(CLI::App& app, const Option& option) {
  CLI::Option* const added =
      std::visit([&](auto* target) { return bind_option(app, option, *target); }, option.target);
  added->required(option.is_required);
  if (!option.allowed.empty()) added->check(CLI::IsMember(option.allowed));
  if (option.limits) {
    const double low = option.limits->first;
    const double high = option.limits->second;
    added->check([=](const std::string& text) { return check_range(text, low, high); },
                 number_text(low) + ".." + number_text(high));
  }
}

}  // namespace

ParseResult parse(int argc, char** argv, const std::vector<const Usage*>& usages,
                  const char* version) {
  CLI::App app("Learned coding tools for image and video codecs", "pelnet");
  app.set_version_flag("--version", std::string("pelnet ") + version);
  app.require_subcommand(0, 1);
  std::vector<CLI::App*> parsers;
  for (const Usage* usage : usages) {
    const std::size_t space = usage->name.find(' ');
    CLI::App* parent = &app;
    std::string own_name = usage->name;
    if (space != std::string::npos) {
      own_name = usage->name.substr(space + 1);
      parent = app.get_subcommand(usage->name.substr(0, space))->require_subcommand(1);
    }
    parsers.push_back(parent->add_subcommand(own_name, usage->summary));
    for (const Option& option : usage->options.list) add_option(*parsers.back(), option);
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    // CLI11 reports --help and --version in this way too.
    const bool succeeded = app.exit(error) == 0;
    return {std::nullopt, succeeded ? 0 : usage_exit_code};
  }
  // A group is parsed along with its nested subcommand, which comes later and so wins.
  std::optional<std::size_t> chosen;
  for (std::size_t i = 0; i < parsers.size(); ++i) {
    if (parsers[i]->parsed()) chosen = i;
  }
  if (chosen) return {chosen, 0};
  std::cerr << app.help();
  return {std::nullopt, usage_exit_code};
}

}  // namespace pelnet::cli
