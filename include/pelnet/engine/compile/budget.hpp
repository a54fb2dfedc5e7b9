// Limits the memory that a model takes once it is compiled. A layer without weights unpacks to much
// more than its text, so without a limit a small file could exhaust the host's memory.
#pragma once

#include <algorithm>

#include "pelnet/model/model.hpp"
#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

class MemoryBudget {
 public:
  /// Every model may take `base_words`, and some more for each value that its file holds.
  explicit MemoryBudget(const ModelData& model) {
    for (const auto& entry : model.tensors) {
      file_values_ += entry.second.size();
      const std::size_t room = (max_model_bytes / sizeof(Word) - limit_) / words_per_value;
      limit_ += words_per_value * std::min(entry.second.size(), room);
    }
  }

  std::size_t file_values() const { return file_values_; }

  void spend(std::size_t words) { spent_ += words; }

  /// Blames `layer` if what was spent, and `pending` words more, exceed the budget.
  Status check(const Layer& layer, std::size_t pending = 0) const {
    if (spent_ + pending <= limit_) return {};
    return layer.error("the model would unpack to more than ", base_words * sizeof(Word) >> 20,
                       " MiB and ", words_per_value * sizeof(Word),
                       " bytes for each of its values");
  }

 private:
  static constexpr std::size_t base_words = std::size_t{4} << 20;
  static constexpr std::size_t words_per_value = 16;

  std::size_t file_values_ = 0;
  std::size_t limit_ = base_words;
  std::size_t spent_ = 0;
};

}  // namespace pelnet::detail
