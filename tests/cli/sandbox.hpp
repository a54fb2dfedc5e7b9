// Runs the real command in a folder of its own.
#pragma once

#include <string>

#include "command/io/frame.hpp"
#include "support/support.hpp"

namespace test {

struct Outcome {
  int exit_code = 0;
  std::string out;
  std::string err;

  /// So that REQUIRE_OK and CHECK_ERROR apply.
  bool ok() const { return exit_code == 0; }
  const std::string& message() const { return err; }

  /// The number in the JSON output after the keys of `path`, such as "psnr.y". Infinity for null.
  double number(const std::string& path) const;
};

class Sandbox {
 public:
  Sandbox();
  ~Sandbox();
  Sandbox(const Sandbox&) = delete;
  Sandbox& operator=(const Sandbox&) = delete;

  /// A shell line, run in the folder with the built `pelnet` first on the PATH.
  Outcome run(const std::string& line) const;

  std::string path(const std::string& name) const { return root_ + "/files/" + name; }
  void write(const std::string& name, const std::string& bytes) const;
  /// In the container that the name's extension asks for.
  void write(const std::string& name, const pelnet::io::Frame& frame, int copies = 1) const;
  std::string read(const std::string& name) const;
  pelnet::io::Frame picture(const std::string& name) const;
  /// Every file's name, hidden ones too, sorted and joined by spaces.
  std::string files() const;

 private:
  std::string root_;
};

/// Smooth waves with edges and a little noise.
pelnet::io::Frame pattern(const pelnet::io::Format& format, int seed = 1);

bool same_samples(const pelnet::io::Frame& a, const pelnet::io::Frame& b);

Needs needs_program(const char* name);

}  // namespace test
