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

/// Wrong usage that shows only once a file is open. It ends the command with `usage_exit_code`.
struct UsageFailure : Failure {
  using Failure::Failure;
};

inline constexpr const char* encoder_help =
    "For a movie: FFmpeg's encoder and its options, such as libx264:crf=16; by default a lossless "
    "one";

/// The options that describe an input file, where the file itself lacks that information.
class InputOptions {
 public:
  void declare(Options& options);
  /// Declares only --matrix, --range and --max-pixels, for a command that reads a compressed
  /// stream.
  void declare_for_decoder(Options& options);
  /// Returns what the user gave. With a `known_size`, as WIDTHxHEIGHT, --format needs no --size.
  io::ReadOptions get(const std::string& known_size = {}) const;
  /// Returns the options of a second file, whose raw pixel `format` comes from the option `name`.
  /// If `format` is empty, this is the same as get().
  io::ReadOptions with_format(const std::string& size, const std::string& format,
                              const char* name) const;

 private:
  std::string size_;
  std::string format_;
  std::string matrix_;
  std::string range_;
  std::optional<double> float_scale_;
  std::optional<int> track_;
  std::optional<int> max_pixels_;
};

/// Returns WIDTHxHEIGHT.
std::string size_text(int width, int height);
std::string size_text(const io::Format& format);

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

/// Returns every subcommand that has registered itself.
std::deque<Subcommand>& subcommands();

template <class T>
struct Registration {
  Registration(const char* name, const char* summary) {
    subcommands().push_back({{name, summary, {}}, std::make_unique<T>()});
  }
};

/// Registers a name, such as "atlas", that only has other subcommands nested under it.
struct Group {
  Group(const char* name, const char* summary) {
    subcommands().push_back({{name, summary, {}}, nullptr});
  }
};

}  // namespace pelnet::cli
