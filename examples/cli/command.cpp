#include "cli/command.hpp"

namespace pelnet::cli {

std::deque<Subcommand>& subcommands() {
  static std::deque<Subcommand> all;
  return all;
}

void RawOptions::declare(Options& options) {
  options.add("--size", size_, "WIDTHxHEIGHT of raw YUV input");
  options.add("--format", format_, "Its pixel format: yuv420p (default), yuv444p10le, gray, ...");
}

std::optional<io::Format> RawOptions::format() const {
  if (!size_.empty()) return io::parse_format(size_, format_.empty() ? "yuv420p" : format_);
  if (!format_.empty()) throw Failure("--format describes raw YUV and needs --size");
  return {};
}

}  // namespace pelnet::cli
