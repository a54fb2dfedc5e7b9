#include "check/program/options.hpp"

#include <charconv>
#include <cstdlib>
#include <map>

namespace check {

const char* const usage = R"(usage: pelnet-check [COMMAND [NAME...]] [OPTION...]

Without a command, it checks the kernels and the compiled-in models.

  kernels [NAME...]   Compares kernels with plain references. A name may be the start of several.
  models [MODEL...]   Compares models, and their outputs, with their pinned hashes.
  hashes [MODEL...]   Prints the hashes of the models' outputs, in the form that --hashes reads.
  time [MODEL...]     Times the models' tools. A tool's name stands for all of its models.
  list                Lists the levels, kernel checks, tools and compiled-in models.

A MODEL is the name of a compiled-in model, or a weights file.

  --isa LEVEL,...     The ISA levels, or "all". The default is all, but the best alone for time.
  --json              Prints JSON in place of a table.
  --hashes FILE       The hashes of your own models. A model without any then fails.

For time. It tries every combination of the lists, and takes either --size or --block.

  --size WxH,...      The picture's size. The default is 640x360.
  --block SIDE,...    The block's size, for the intra predictors, loop filters and networks.
  --threads N,...     The number of threads. The default is 1.
  --bit-depth N       From 8 to 16. The default is 8, but 16 for depth.
  --qp N              From 0 to 51. The default is 32.
  --tool NAME         Runs the models with this tool, such as "network", in place of their own.
  --seconds S         How long each row is timed. The default is 1. A row has at least 5 calls.
  --calls N           Times exactly this many calls in each row.

The exit status is 0 if all is well, 1 if something failed, and 2 for a bad request.
)";

namespace options {

using pelnet::Error;
using pelnet::Isa;
using pelnet::Result;
using pelnet::Status;

/// These keep every count of samples within an int.
constexpr int largest_side = 16384;
constexpr int largest_block = 1024;

template <class... Parts>
Status refuse(const Parts&... parts) {
  return Status(Error::invalid_argument, parts...);
}

std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> parts(1);
  for (const char c : text) {
    if (c == separator) {
      parts.emplace_back();
    } else {
      parts.back() += c;
    }
  }
  return parts;
}

Result<int> read_number(const std::string& text, int least, int most) {
  int number = 0;
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, number);
  if (error == std::errc() && stop == end && number >= least && number <= most) return number;
  return refuse("'", text, "' is not a whole number from ", least, " to ", most);
}

Status read_one(const std::string& text, int least, int most, std::optional<int>& to) {
  PELNET_TRY_VALUE(number, read_number(text, least, most));
  to = number;
  return {};
}

Status read_list(const std::string& text, int most, std::vector<int>& to) {
  to.clear();
  for (const std::string& part : split(text, ',')) {
    PELNET_TRY_VALUE(number, read_number(part, 1, most));
    to.push_back(number);
  }
  return {};
}

Status read_sizes(const std::string& text, std::vector<pelnet::Size>& to) {
  to.clear();
  for (const std::string& part : split(text, ',')) {
    const std::vector<std::string> sides = split(part, 'x');
    if (sides.size() != 2) return refuse("'", part, "' is not a size such as 1280x720");
    PELNET_TRY_VALUE(width, read_number(sides[0], 1, largest_side));
    PELNET_TRY_VALUE(height, read_number(sides[1], 1, largest_side));
    to.push_back({width, height});
  }
  return {};
}

Status read_seconds(const std::string& text, double& to) {
  constexpr int day = 86400;
  char* stop = nullptr;
  to = std::strtod(text.c_str(), &stop);
  if (!text.empty() && *stop == '\0' && to >= 0 && to <= day) return {};
  return refuse("'", text, "' is not a number from 0 to ", day);
}

Status read_levels(const std::string& text, Levels& to) {
  const Levels available = levels();
  to.clear();
  for (const std::string& part : split(text, ',')) {
    const std::size_t count_before = to.size();
    for (const Isa level : available) {
      const bool is_auto = part == "auto" && level == available.back();
      if (part == "all" || part == pelnet::name(level) || is_auto) to.push_back(level);
    }
    if (to.size() > count_before) continue;
    return refuse("'", part, "' is no level of this build and processor, which have: ",
                  level_names(available));
  }
  return {};
}

Status read_timing_option(const std::string& key, const std::string& value, Options& options) {
  if (key == "--size") return read_sizes(value, options.sizes);
  if (key == "--block") return read_list(value, largest_block, options.blocks);
  if (key == "--threads") return read_list(value, pelnet::detail::max_threads, options.threads);
  if (key == "--bit-depth") return read_one(value, 8, 16, options.bit_depth);
  if (key == "--qp") return read_one(value, 0, 51, options.qp);
  if (key == "--calls") return read_one(value, 1, most_calls, options.calls);
  if (key == "--seconds") return read_seconds(value, options.seconds);
  if (key != "--tool") return refuse("this command has no such option; see --help");
  options.tool = value;
  return {};
}

Status read_option(const std::string& key, const std::string& value, Options& options) {
  if (key == "--isa") return read_levels(value, options.levels);
  if (options.command == Command::time) return read_timing_option(key, value, options);
  const bool checks_models = options.command == Command::all || options.command == Command::models;
  if (key != "--hashes" || !checks_models)
    return refuse("this command has no such option; see --help");
  if (value.empty()) return refuse("it needs a file");
  options.hashes_file = value;
  return {};
}

Result<Command> read_command(const std::string& word) {
  const std::map<std::string, Command> commands{{"kernels", Command::kernels},
                                                {"models", Command::models},
                                                {"hashes", Command::hashes},
                                                {"time", Command::time},
                                                {"list", Command::list}};
  const auto found = commands.find(word);
  if (found == commands.end()) return refuse("there is no command '", word, "'; see --help");
  return found->second;
}

/// Options may stand anywhere, as `--key value` or as `--key=value`.
struct SortedArguments {
  std::vector<std::string> words;
  std::vector<std::pair<std::string, std::string>> values;
  bool json = false;
  bool help = false;

  explicit SortedArguments(const std::vector<std::string>& arguments) {
    for (std::size_t i = 0; i < arguments.size(); ++i) {
      const std::string& argument = arguments[i];
      const std::size_t equals = argument.find('=');
      if (argument == "--help" || argument == "-h") {
        help = true;
      } else if (argument == "--json") {
        json = true;
      } else if (argument.rfind("--", 0) != 0) {
        words.push_back(argument);
      } else if (equals != std::string::npos) {
        values.emplace_back(argument.substr(0, equals), argument.substr(equals + 1));
      } else {
        ++i;
        values.emplace_back(argument, i < arguments.size() ? arguments[i] : "");
      }
    }
  }
};

}  // namespace options

std::string checked_levels(const Options& options) {
  return options.levels == levels() ? "all" : level_names(options.levels);
}

std::string level_names(const Levels& levels) {
  std::string names;
  for (const pelnet::Isa level : levels)
    names += std::string(names.empty() ? "" : " ") + pelnet::name(level);
  return names;
}

pelnet::Result<Options> read_options(const std::vector<std::string>& arguments) {
  using options::refuse;
  const options::SortedArguments sorted(arguments);
  Options read;
  read.json = sorted.json;
  if (sorted.help) {
    read.command = Command::help;
    return read;
  }
  if (!sorted.words.empty()) {
    PELNET_TRY_VALUE(command, options::read_command(sorted.words[0]));
    read.command = command;
    read.names.assign(sorted.words.begin() + 1, sorted.words.end());
  }
  if (read.command == Command::list && !read.names.empty()) return refuse("list takes no names");
  if (read.command == Command::hashes && read.json) return refuse("hashes has no JSON form");

  read.levels = levels();
  if (read.levels.empty()) return refuse("this processor lacks the one level that the build holds");
  if (read.command == Command::time) read.levels = {read.levels.back()};
  for (const auto& [key, value] : sorted.values) {
    const pelnet::Status status = options::read_option(key, value, read);
    if (!status) return refuse(key, ": ", status.message());
  }
  if (!read.sizes.empty() && !read.blocks.empty())
    return refuse("give --size or --block, not both");
  return read;
}

}  // namespace check
