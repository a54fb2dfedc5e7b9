#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <map>
#include <new>
#include <thread>

#include "command/command.hpp"
#include "command/parallel.hpp"
#include "command/parser.hpp"
#include "pelnet/core/version.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::cli {
namespace {

/// The library's ISA levels by name. Their numbers run from 1 without a gap.
std::map<std::string, Isa> isa_levels() {
  std::map<std::string, Isa> levels;
  for (int number = 1;; ++number) {
    const auto level = static_cast<Isa>(number);
    if (std::strcmp(name(level), "unknown") == 0) return levels;
    levels.emplace(name(level), level);
  }
}

class CommonOptions {
 public:
  void declare(Options& options) {
    options.add("--threads", threads_, "Threads to use; 0 is one for each core")
        .range(0, max_threads);
    Option& isa = options.add("--isa", isa_, "Instruction set");
    isa.allowed.emplace_back(name(Isa::automatic));
    for (const auto& level : levels_) isa.allowed.push_back(level.first);
  }

  Context context() const {
    Context context;
    const int cores = std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
    context.threads = threads_ > 0 ? threads_ : cores;
    if (const auto level = levels_.find(isa_); level != levels_.end()) context.isa = level->second;
    if (context.isa == Isa::automatic || context.isa == Isa::amx) request_amx();
    if (!supported(context.isa)) {
      throw Failure("--isa " + isa_ + " is not available on this processor or in this build");
    }
    return context;
  }

 private:
  std::map<std::string, Isa> levels_ = isa_levels();
  int threads_ = 1;
  std::string isa_ = "auto";
};

int run(int argc, char** argv) {
  std::deque<Subcommand>& all = subcommands();
  std::sort(all.begin(), all.end(),
            [](const Subcommand& a, const Subcommand& b) { return a.usage.name < b.usage.name; });
  CommonOptions common;
  std::vector<const Usage*> usages;
  for (Subcommand& entry : all) {
    usages.push_back(&entry.usage);
    if (!entry.command) continue;
    entry.command->declare(entry.usage.options);
    common.declare(entry.usage.options);
  }
  int exit_code = 0;
  const int chosen = parse(argc, argv, usages, version, exit_code);
  if (chosen >= 0) all[static_cast<std::size_t>(chosen)].command->run(common.context());
  if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
    throw Failure("standard output", std::string("cannot write: ") + std::strerror(errno));
  }
  return exit_code;
}

}  // namespace
}  // namespace pelnet::cli

int main(int argc, char** argv) {
  try {
    return pelnet::cli::run(argc, argv);
  } catch (const std::bad_alloc&) {
    std::fputs("pelnet: out of memory\n", stderr);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "pelnet: %s\n", error.what());
    if (dynamic_cast<const pelnet::cli::UsageFailure*>(&error) != nullptr) return 2;
  }
  return 1;
}
