// Learned contexts as the syntax sees them. Before a sample or level it describes what is known,
// and then asks for the odds of each bit (docs/reference/codec.md#learned-contexts).
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "pelnet/entropy/bit_model.hpp"

namespace pelnet::codec {

/// Each has a network of its own.
enum class Subject { holes, palette, dct, skip };
inline constexpr int subject_count = 4;

/// A network's inputs, each within +-127; the unit stands for 1.
inline constexpr int description_size = 96, description_unit = 32;
using Description = std::array<std::int16_t, description_size>;

/// A network's outputs: one for each bit that may be asked about its subject.
inline constexpr int question_count = 16, unasked = -1;

class Advisor {
 public:
  virtual ~Advisor() = default;

  /// The questions that follow are about this. Where there is nothing to see, they get no advice.
  virtual void look(Subject subject, const std::optional<Description>& description) = 0;
  /// What to code a bit with in place of its `plain` model, if anything.
  virtual std::optional<BitModel> advise(int question, const BitModel& plain) = 0;
  /// The bit that was last asked about.
  virtual void learn(bool bit) = 0;
};

/// How much each opinion counts in the answer to one question. Cameras differ more than training
/// can foresee, so every number of the description is an opinion too, at first of no weight.
struct Trust {
  enum { network, plain, constant, description, count = description + description_size };
  static constexpr int whole = 1 << 16;

  int weights[count] = {whole * 3 / 4, whole * 3 / 8};
};

}  // namespace pelnet::codec
