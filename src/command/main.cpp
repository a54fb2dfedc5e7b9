// The `pelnet` command. Each subcommand registers itself from a file of its own (command.hpp).
#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <new>
#include <thread>

#include "command/command.hpp"
#include "command/parallel.hpp"
#include "command/parser.hpp"
#include "pelnet/core/version.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::cli {
namespace {

#define PELNET_COMMAND_ISA(name, number, test) Isa::name,
constexpr Isa isa_choices[] = {Isa::automatic, PELNET_EACH_LEVEL(PELNET_COMMAND_ISA)};
#undef PELNET_COMMAND_ISA

/// The options that every subcommand has.
class CommonOptions {
 public:
  void declare(Options& options) {
    options.add("--threads", threads_, "Threads to use; 0 is one for each core")
        .range(0, max_threads);
    Option& isa = options.add("--isa", isa_, "Instruction set");
    for (const Isa choice : isa_choices) isa.allowed.emplace_back(name(choice));
  }

  Context context() const {
    Context context;
    const int cores = std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
    context.threads = threads_ > 0 ? threads_ : cores;
    for (const Isa choice : isa_choices) {
      if (isa_ == name(choice)) context.isa = choice;
    }
    if (context.isa == Isa::automatic || context.isa == Isa::amx) request_amx();
    if (!supported(context.isa)) {
      throw Failure("--isa " + isa_ + " is not available on this processor or in this build");
    }
    return context;
  }

 private:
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
  const ParseResult parsed = parse(argc, argv, usages, version);
  if (parsed.subcommand) all[*parsed.subcommand].command->run(common.context());
  if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
    throw Failure("standard output", std::string("cannot write: ") + std::strerror(errno));
  }
  return parsed.exit_code;
}

}  // namespace
}  // namespace pelnet::cli

int main(int argc, char** argv) {
  try {
    return pelnet::cli::run(argc, argv);
  } catch (const std::bad_alloc&) {
    std::fputs("pelnet: out of memory\n", stderr);
  } catch (const pelnet::cli::UsageFailure& error) {
    std::fprintf(stderr, "pelnet: %s\n", error.what());
    return pelnet::cli::usage_exit_code;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "pelnet: %s\n", error.what());
  }
  return 1;
}
