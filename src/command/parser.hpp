// Parses the command line.
#pragma once

#include <vector>

#include "command/option.hpp"

namespace pelnet::cli {

struct ParseResult {
  /// The index of the subcommand to run. It is empty after help, the version or a usage error.
  std::optional<std::size_t> subcommand;
  int exit_code = 0;
};

/// Fills in the options of the subcommand that the arguments name. A nested subcommand must come
/// after its group in `usages`.
ParseResult parse(int argc, char** argv, const std::vector<const Usage*>& usages,
                  const char* version);

}  // namespace pelnet::cli
