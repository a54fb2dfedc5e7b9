// Lets things with disjoint lifetimes share scratch memory, as linear scan shares registers. It
// places the rings of a plan, where time counts nodes, and the buffers of a program, where time
// counts stages.
#pragma once

#include <cstddef>
#include <vector>

#include "pelnet/core/assert.hpp"

namespace pelnet::detail {

class SlotAllocator {
 public:
  /// Returns the first slot that is free from time `first` to time `last`, both included. A slot is
  /// reused only after the last time that it was taken for.
  std::size_t take(std::size_t first, std::size_t last) {
    PELNET_ASSERT(first <= last);
    std::size_t slot = 0;
    while (slot < count() && busy_until_[slot] >= first) ++slot;
    if (slot == count()) busy_until_.emplace_back();
    busy_until_[slot] = last;
    return slot;
  }

  std::size_t count() const { return busy_until_.size(); }

 private:
  std::vector<std::size_t> busy_until_;
};

}  // namespace pelnet::detail
