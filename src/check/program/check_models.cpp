// The commands `models` and `hashes`.
#include <algorithm>
#include <map>

#include "check/pins/pinned.hpp"
#include "check/pins/pins.hpp"
#include "check/program/commands.hpp"
#include "check/program/thread_pool.hpp"
#include "pelnet/model/read_file.hpp"

namespace check {
namespace models {

using pelnet::Error;
using pelnet::Result;
using pelnet::Status;

/// run_pin() uses up to this many.
constexpr int pin_threads = 3;

/// The row of a model's own hash has this after the model's name.
constexpr const char* weights_subject = "/weights";

std::string_view trimmed(std::string_view text) {
  constexpr const char* white_space = " \t\r";
  text.remove_prefix(std::min(text.find_first_not_of(white_space), text.size()));
  return text.substr(0, text.find_last_not_of(white_space) + 1);
}

/// Reads lines "NAME HASH". `suffix` is appended to each name.
Status read_hashes(std::string_view text, const char* suffix, HashTable& table) {
  constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
  if (text.substr(0, byte_order_mark.size()) == byte_order_mark)
    text.remove_prefix(byte_order_mark.size());
  for (int number = 1; !text.empty(); ++number) {
    const std::size_t end = std::min(text.find('\n'), text.size());
    const std::string_view line = trimmed(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
    if (line.empty() || line[0] == '#') continue;
    const std::size_t gap = line.find_last_of(" \t");
    const std::string_view hash = line.substr(gap + 1);
    const bool is_hash = (hash.size() == 8 || hash.size() == 16) &&
                         hash.find_first_not_of("0123456789abcdef") == std::string_view::npos;
    if (gap == std::string_view::npos || !is_hash)
      return Status(Error::invalid_argument, "line ", number,
                    " is not a name and a hash, as `pelnet-check hashes` prints them");
    table[std::string(trimmed(line.substr(0, gap))) + suffix] = hash;
  }
  return {};
}

class ModelChecker {
 public:
  ModelChecker(const Options& options, const HashTable& pinned, Report& report)
      : options_(options), pinned_(pinned), report_(report) {}

  void check_model(const ModelSource& source) {
    const Result<pelnet::Model> model = source.open();
    if (!model) return report_.add_row({source.name}, {Outcome::failed, model.message()});
    check_weights(*model);
    const std::vector<Pin> pins = pins_of(*model);
    if (pins.empty())
      report_.add_row({model->name()}, {Outcome::skipped, "a float model is not bit-exact"});
    for (const Pin& pin : pins) check_pin(pin);
  }

  /// A pin without a pinned hash must still give the same on every level.
  void check_pin(const Pin& pin) {
    const auto pinned = pinned_.find(pin.name);
    const bool is_pinned = pinned != pinned_.end();
    std::string wanted = is_pinned ? pinned->second : "";
    std::string source = "the pinned hash is ";
    bool passed = true;
    const std::vector<LevelHash> hashes =
        run_pin(pin, options_.levels, pool_.context(pelnet::Isa::automatic));
    for (const auto& [level, hash] : hashes) {
      const std::string made = hash ? hexadecimal(*hash) : "";
      if (hash && wanted.empty()) {
        wanted = made;
        source = std::string(pelnet::name(level)) + " gives ";
      }
      if (hash && made == wanted) continue;
      passed = false;
      report_.add_row({pin.name, pelnet::name(level), made},
                      {Outcome::failed, hash ? source + wanted : hash.message()});
    }
    if (!passed) return;
    const bool on_all = hashes.size() == options_.levels.size();
    const std::string level = on_all ? checked_levels(options_) : pelnet::name(hashes[0].level);
    report_.add_row({pin.name, level, wanted}, is_pinned ? Outcome{} : without_pin());
  }

 private:
  /// A user who gives a file of hashes expects a comparison, so there a missing hash is a failure.
  Outcome without_pin() const {
    if (options_.hashes_file.empty()) return {Outcome::unpinned};
    return {Outcome::failed, options_.hashes_file + " has no hash for it"};
  }

  /// A damaged weight need not change the output on a small picture, but it changes this hash.
  void check_weights(const pelnet::Model& model) {
    const std::string name = model.name() + weights_subject;
    const std::string made = hexadecimal(model.hash());
    const auto pinned = pinned_.find(name);
    Outcome outcome;
    if (pinned == pinned_.end()) {
      outcome = without_pin();
    } else if (pinned->second != made) {
      outcome = {Outcome::failed, "the pinned hash is " + pinned->second};
    }
    report_.add_row({name, "", made}, outcome);
  }

  const Options& options_;
  const HashTable& pinned_;
  Report& report_;
  ThreadPool pool_{pin_threads};
};

}  // namespace models

pelnet::Result<HashTable> pinned_hashes(const std::string& file) {
  using namespace models;
  HashTable table;
  PELNET_TRY(read_hashes(pinned_outputs(), "", table));
  PELNET_TRY(read_hashes(pinned_models(), weights_subject, table));
  if (file.empty()) return table;
  const Result<std::string> text = pelnet::detail::read_weights_file(file);
  const Status status = text ? read_hashes(*text, "", table) : text.status();
  if (!status) return Status(Error::invalid_argument, file, ": ", status.message());
  return table;
}

pelnet::Status check_models(const Options& options, const CompiledModels& compiled,
                            const HashTable& pinned, Report& report) {
  PELNET_TRY_VALUE(sources, find_models(options.names, compiled));
  models::ModelChecker checker(options, pinned, report);
  report.begin_table("models", {{"model", 34}, {"level", 11}, {"hash", 16}});
  if (options.names.empty()) {
    for (const Pin& pin : pins_without_model()) checker.check_pin(pin);
  }
  for (const ModelSource& source : sources) checker.check_model(source);
  return {};
}

pelnet::Status print_hashes(const Options& options, const CompiledModels& compiled,
                            std::FILE* out) {
  PELNET_TRY_VALUE(sources, find_models(options.names, compiled));
  for (const ModelSource& source : sources) {
    PELNET_TRY_VALUE(model, source.open());
    std::fprintf(out, "%s\n",
                 table_line(model.name() + models::weights_subject, model.hash()).c_str());
    for (const Pin& pin : pins_of(model)) {
      const auto hash = agreed_hash(run_pin(pin, options.levels, {}));
      if (!hash) return pelnet::Status(pelnet::Error::bad_data, pin.name, " ", hash.message());
      std::fprintf(out, "%s\n", table_line(pin.name, *hash).c_str());
    }
  }
  return {};
}

}  // namespace check
