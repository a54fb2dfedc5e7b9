// Finds the running program, and so the files that were installed beside it.
#pragma once

#include <cstdlib>
#include <filesystem>
#include <string>

namespace pelnet::io {

/// Returns the program's folder, or nothing if the system does not tell it.
inline std::string program_folder() {
#if defined(_WIN32)
  const std::filesystem::path program = _pgmptr != nullptr ? _pgmptr : "";
#else
  std::error_code error;
  const std::filesystem::path program = std::filesystem::read_symlink("/proc/self/exe", error);
#endif
  return program.parent_path().string();
}

}  // namespace pelnet::io
