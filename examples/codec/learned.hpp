// The tools that need trained models, with their scratch memory.
#pragma once

#include <memory>

#include "codec/slice.hpp"
#include "codec/stream.hpp"

namespace pelnet::codec {

class LearnedTools {
 public:
  static constexpr int max_candidates = 8;

  /// A decoder passes the stream's hashes, and is refused any other models.
  static Result<LearnedTools> create(const Header& header, const Models& models,
                                     const Hashes* required, const Context& context);
  LearnedTools(LearnedTools&&) noexcept;
  ~LearnedTools();

  Hashes hashes() const;

  /// How many predictions the network offers for a block of this size; maybe none.
  int candidates(int size) const;
  Status predict(const Slice& slice, const Site& site, int candidate, const View& out);
  Status predict_all(const Slice& slice, const Site& site, const View (&out)[max_candidates]);

  Status interpolate(const Frame& from, const Frame& towards, Frame& middle);

 private:
  struct State;
  explicit LearnedTools(std::unique_ptr<State> state);
  std::unique_ptr<State> state_;
};

}  // namespace pelnet::codec
