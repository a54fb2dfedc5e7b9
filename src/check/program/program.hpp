// The whole of pelnet-check but its main(), so that tests can run it with models of their own.
#pragma once

#include <cstdio>
#include <string>
#include <vector>

#include "pelnet/embedded.h"

namespace check {

enum ExitStatus { all_passed = 0, some_failed = 1, bad_request = 2 };

using CompiledModels = std::vector<const pelnet_embedded*>;

/// `arguments` are those after the program's name. The report goes to `out`.
ExitStatus run_program(const std::vector<std::string>& arguments, const CompiledModels& compiled,
                       std::FILE* out, std::FILE* errors);

/// Makes a crash, such as an illegal instruction, say which check and which level were running.
void name_crashes();

}  // namespace check
