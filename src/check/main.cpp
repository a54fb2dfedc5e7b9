// pelnet-check tests and times pelnet on the machine that it runs on (docs/guides/board.md).
//
//   program/   The command line, the reports, and a file for each command.
//   kernels/   A plain reference for each kernel.
//   pins/      The small calls of each tool whose outputs have pinned hashes.
//   tools/     The calls of each tool that are timed.
//   support/   What those share with each other and with the tests.
#include "check/program/program.hpp"
#include "compiled_models.hpp"

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  check::name_crashes();
  const std::vector<std::string> arguments(argv + (argc > 0 ? 1 : 0), argv + argc);
  return check::run_program(arguments, compiled_models, stdout, stderr);
}
