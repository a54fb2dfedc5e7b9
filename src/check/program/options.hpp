// The command line of pelnet-check.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "check/support/levels.hpp"
#include "pelnet/core/plane.hpp"

namespace check {

enum class Command { all, kernels, models, hashes, time, list, help };

struct Options {
  Command command = Command::all;
  std::vector<std::string> names;
  Levels levels;  ///< Each is one that can run, and there is at least one.
  bool json = false;
  std::string hashes_file;

  // The rest is for Command::time.
  std::string tool;
  std::vector<pelnet::Size> sizes;  ///< It is empty if the command line gives none, as is `blocks`.
  std::vector<int> blocks;
  std::vector<int> threads{1};
  std::optional<int> bit_depth;
  std::optional<int> qp;
  double seconds = 1;
  std::optional<int> calls;
};

/// The times of this many calls at the most are kept.
inline constexpr int most_calls = 100000;

extern const char* const usage;

pelnet::Result<Options> read_options(const std::vector<std::string>& arguments);

/// Returns "all", or the levels' names if --isa left some out.
std::string checked_levels(const Options& options);

/// Returns the levels' names, with spaces between them.
std::string level_names(const Levels& levels);

}  // namespace check
