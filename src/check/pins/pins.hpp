// Pins: small calls of each tool that a decoder runs, whose output has the same hash everywhere.
// tests/portability/hashes.txt has a row for each.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "check/support/levels.hpp"
#include "pelnet/model/model.hpp"

namespace check {

struct Pin {
  /// Pins of large pictures run on one level alone, since the portable level is too slow for them
  /// on an emulator. The pins of small pictures cover the same kernels.
  enum class Reach { every_level, last_level };

  /// It is the model's or the tool's name. A model's further pins are named MODEL/SUBJECT.
  std::string name;
  std::function<pelnet::Result<std::uint32_t>(const pelnet::Context&)> run;
  Reach reach = Reach::every_level;
};

/// Returns the pins of the tools that have no model.
std::vector<Pin> pins_without_model();

/// Returns no pins for a float model, which is not bit-exact.
std::vector<Pin> pins_of(const pelnet::Model& model);

struct LevelHash {
  pelnet::Isa level;
  pelnet::Result<std::uint32_t> hash;
};

/// Runs the pin on those of `levels` that it reaches, with one to three threads in turn. The
/// threads come from the pool of `host`, or else from OpenMP if that is compiled in.
std::vector<LevelHash> run_pin(const Pin& pin, const Levels& levels, const pelnet::Context& host);

/// Returns the hash on which all levels agree, or an error that names the first that does not.
pelnet::Result<std::uint32_t> agreed_hash(const std::vector<LevelHash>& hashes);

/// Spells all the digits of a hash.
template <class Unsigned>
std::string hexadecimal(Unsigned hash) {
  std::string digits;
  for (int shift = 8 * sizeof hash - 4; shift >= 0; shift -= 4)
    digits += "0123456789abcdef"[hash >> shift & 15];
  return digits;
}

/// Returns a line of a table of hashes.
template <class Unsigned>
std::string table_line(std::string name, Unsigned hash) {
  constexpr std::size_t name_width = 24;
  if (name.size() < name_width) name.resize(name_width, ' ');
  return name + " " + hexadecimal(hash);
}

}  // namespace check
