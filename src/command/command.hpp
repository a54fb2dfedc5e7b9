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

#include "command/io/failure.hpp"
#include "command/io/reader.hpp"
#include "command/option.hpp"
#include "pelnet/core/context.hpp"

namespace pelnet::cli {

using io::check;
using io::Failure;

/// Wrong usage that shows only once a file is open. It has the parser's exit code.
struct UsageFailure : Failure {
  using Failure::Failure;
};

inline constexpr const char* encoder_help =
    "For a movie: FFmpeg's encoder and its options, such as libx264:crf=16; by default a lossless "
    "one";

/// The options that say what a file does not.
class InputOptions {
 public:
  void declare(Options& options);
  /// Only --matrix and --range, for a command that reads no picture.
  void declare_colour(Options& options);
  /// `known_size`, as WIDTHxHEIGHT, lets --format do without --size.
  io::ReadOptions get(const std::string& known_size = {}) const;
  /// For a second file of raw frames, whose pixel format has the option `name`. If that is empty,
  /// as get().
  io::ReadOptions with_format(const std::string& size, const std::string& format,
                              const char* name) const;

 private:
  std::string size_, format_, matrix_, range_;
  std::optional<double> float_scale_;
};

std::string size_text(int width, int height);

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
