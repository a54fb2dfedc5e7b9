// A subcommand is one file that derives from Command and holds a Registration:
//
//   class Invert : public Command {
//     void declare(Options& options) override { options.add("IN", path_, "A picture").required(); }
//     void run(const Context& context) override { ... }
//     std::string path_;
//   };
//   const Registration<Invert> invert_command("invert", "Invert a picture");
#pragma once

#include <cstddef>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "cli/option.hpp"
#include "io/failure.hpp"
#include "io/frame.hpp"
#include "pelnet/core/context.hpp"

namespace pelnet::cli {

using io::check;
using io::Failure;

/// --size and --format, which describe raw YUV input.
class RawOptions {
 public:
  void declare(Options& options);
  /// For io::Reader; empty without --size.
  std::optional<io::Format> format() const;

 private:
  std::string size_;
  std::string format_;
};

class Command {
 public:
  virtual ~Command() = default;
  virtual void declare(Options& options) = 0;
  /// `context` holds --threads and --isa. Errors are thrown, as Failure.
  virtual void run(const Context& context) = 0;
};

struct Subcommand {
  Usage usage;
  /// Null for an entry that only groups others.
  std::unique_ptr<Command> command;
};

std::deque<Subcommand>& subcommands();

template <class T>
struct Registration {
  Registration(const char* name, const char* summary) {
    subcommands().push_back({{name, summary, {}}, std::make_unique<T>()});
  }
};

struct Group {
  Group(const char* name, const char* summary) {
    subcommands().push_back({{name, summary, {}}, nullptr});
  }
};

}  // namespace pelnet::cli
