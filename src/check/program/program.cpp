#include "check/program/program.hpp"

#include <csignal>

#include "check/kernels/kernel_check.hpp"
#include "check/program/commands.hpp"
#include "check/support/activity.hpp"
#include "check/tools/workload.hpp"

namespace check {
namespace {

void print_list(const Options& options, const CompiledModels& compiled, std::FILE* out) {
  std::vector<std::string> level_list;
  std::vector<std::string> kernel_list;
  std::vector<std::string> tool_list;
  std::vector<std::string> model_list;
  for (const pelnet::Isa level : options.levels) level_list.emplace_back(pelnet::name(level));
  for (const KernelCheck* kernel_check : kernel_checks())
    kernel_list.emplace_back(kernel_check->name());
  for (const Tool& tool : tools()) tool_list.emplace_back(tool.name);
  for (const pelnet_embedded* model : compiled) model_list.emplace_back(model->name);
  print_lists(out, options,
              {{"levels", level_list},
               {"kernels", kernel_list},
               {"tools", tool_list},
               {"models", model_list}});
}

/// Returns whether everything passed.
pelnet::Result<bool> run_command(const Options& options, const CompiledModels& compiled,
                                 std::FILE* out) {
  const Command command = options.command;
  if (command == Command::help) {
    std::fputs(usage, out);
  } else if (command == Command::list) {
    print_list(options, compiled, out);
  } else if (command == Command::hashes) {
    PELNET_TRY(print_hashes(options, compiled, out));
  } else {
    // A bad file of hashes is refused before the kernels take their time.
    PELNET_TRY_VALUE(pinned, pinned_hashes(options.hashes_file));
    Report report(out, options);
    if (command == Command::all || command == Command::kernels)
      PELNET_TRY(check_kernels(options, report));
    if (command == Command::all || command == Command::models)
      PELNET_TRY(check_models(options, compiled, pinned, report));
    if (command == Command::time) PELNET_TRY(time_tools(options, compiled, report));
    return report.finish();
  }
  return true;
}

/// The standard does not promise that printing works here, but the program is ending anyway.
extern "C" void name_crash(int signal) {
  std::signal(signal, SIG_DFL);
  if (activity.name != nullptr) {
    const bool has_level = activity.level != pelnet::Isa::automatic;
    // NOLINTNEXTLINE(bugprone-signal-handler)
    std::fprintf(stderr, "pelnet-check: %s FAILED on %s: %s\n", activity.name,
                 has_level ? pelnet::name(activity.level) : "set-up",
                 signal == SIGILL ? "illegal instruction" : "it crashed");
  }
  std::raise(signal);
}

}  // namespace

ExitStatus run_program(const std::vector<std::string>& arguments, const CompiledModels& compiled,
                       std::FILE* out, std::FILE* errors) {
  const pelnet::Result<Options> options = read_options(arguments);
  const pelnet::Result<bool> passed =
      options ? run_command(*options, compiled, out) : options.status();
  if (!passed) {
    std::fprintf(errors, "pelnet-check: %s\n", passed.message());
    return passed.status().code() == pelnet::Error::invalid_argument ? bad_request : some_failed;
  }
  if (std::fflush(out) != 0 || std::ferror(out) != 0) {
    std::fputs("pelnet-check: the report could not be written\n", errors);
    return some_failed;
  }
  return *passed ? all_passed : some_failed;
}

void name_crashes() {
  for (const int signal : {SIGABRT, SIGFPE, SIGILL, SIGSEGV}) std::signal(signal, name_crash);
#if defined(SIGBUS)
  std::signal(SIGBUS, name_crash);
#endif
}

}  // namespace check
