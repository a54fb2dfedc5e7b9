// The only file that includes CLI11.
#include "command/parser.hpp"

#include <CLI/CLI.hpp>
#include <cmath>
#include <cstdlib>
#include <type_traits>

namespace pelnet::cli {
namespace {

std::string check_range(const std::string& text, double low, double high) {
  char* end = nullptr;
  const double value = std::strtod(text.c_str(), &end);
  if (!text.empty() && *end == '\0' && value >= low && value <= high) return {};
  std::ostringstream message;
  message << "'" << text << "' is not a number from " << low << " to " << high;
  return message.str();
}

void add_option(CLI::App& app, const Option& option) {
  CLI::Option* added = std::visit(
      [&](auto* target) {
        using T = std::remove_pointer_t<decltype(target)>;
        if constexpr (std::is_same_v<T, bool>) {
          return app.add_flag(option.names, *target, option.help);
        } else {
          CLI::Option* result = app.add_option(option.names, *target, option.help);
          if constexpr (std::is_arithmetic_v<T> || std::is_same_v<T, std::string>) {
            if (!option.is_required) result->capture_default_str();
          } else if constexpr (std::is_same_v<T, std::vector<int>> ||
                               std::is_same_v<T, std::vector<double>>) {
            result->delimiter(',')->allow_extra_args(false);
          }
          return result;
        }
      },
      option.target);
  added->required(option.is_required);
  if (!option.allowed.empty()) added->check(CLI::IsMember(option.allowed));
  if (option.limits) {
    const double low = option.limits->first, high = option.limits->second;
    std::ostringstream label;
    label << low << ".." << high;
    added->check([=](const std::string& text) { return check_range(text, low, high); },
                 label.str());
  }
}

}  // namespace

int parse(int argc, char** argv, const std::vector<const Usage*>& usages, const char* version,
          int& exit_code) {
  CLI::App app("Learned coding tools for image and video codecs", "pelnet");
  app.set_version_flag("--version", std::string("pelnet ") + version);
  app.require_subcommand(0, 1);
  std::vector<CLI::App*> parsers;
  for (const Usage* usage : usages) {
    const std::size_t space = usage->name.find(' ');
    CLI::App* parent = &app;
    if (space != std::string::npos) {
      parent = app.get_subcommand(usage->name.substr(0, space))->require_subcommand(1);
    }
    parsers.push_back(parent->add_subcommand(usage->name.substr(space + 1), usage->summary));
    for (const Option& option : usage->options.list) add_option(*parsers.back(), option);
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    exit_code = app.exit(error) == 0 ? 0 : 2;
    return -1;
  }
  // A nested subcommand comes after its group.
  for (std::size_t i = parsers.size(); i-- > 0;) {
    if (parsers[i]->parsed()) return static_cast<int>(i);
  }
  std::cerr << app.help();
  exit_code = 2;
  return -1;
}

}  // namespace pelnet::cli
