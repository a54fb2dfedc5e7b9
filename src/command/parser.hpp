#pragma once

#include <vector>

#include "command/option.hpp"

namespace pelnet::cli {

/// Fills the options of the subcommand that the arguments name, and returns its index. After
/// help, the version or a usage error it returns -1 and sets `exit_code`.
int parse(int argc, char** argv, const std::vector<const Usage*>& usages, const char* version,
          int& exit_code);

}  // namespace pelnet::cli
