// The tools that need trained models, with their scratch memory. Only learned.cpp includes their
// headers, which are slow to compile.
#pragma once

#include <memory>

#include "codec/bin_predictor.hpp"
#include "codec/slice.hpp"
#include "codec/stream.hpp"

namespace pelnet::codec {

class LearnedTools {
 public:
  /// The syntax has three bins for a candidate of the depth networks.
  static constexpr int max_attention_candidates = 8;
  static constexpr int max_attention_size = 32;
  /// The filter and the interpolator are not made for samples of more bits.
  static constexpr int max_bit_depth = 12;

  /// Sets up the tools that the header switches on. A decoder passes the stream's hashes as
  /// `required`, and any other model is then an error. An encoder passes null.
  static Result<LearnedTools> create(const Header& header, const Models& models,
                                     const Hashes* required, const Context& context);
  LearnedTools(LearnedTools&&) noexcept;
  ~LearnedTools();

  Hashes hashes() const;

  /// Returns how many predictions the network offers for a block of this size, which may be none.
  int attention_candidates(int size) const;
  /// Writes the candidates from `first` on, one below the other, until `out` is full.
  Status predict_attention(const Slice& slice, const Site& site, int first, const View& out);

  /// The encoder tries each of its filters on the first picture, and then keeps one.
  int filter_count() const;
  /// Drops the other filters, so that this one has index 0 from now on.
  void keep_filter(int index);
  Status filter(int index, const PictureView& in, const Picture<Sample>& out, const Rect& area,
                int qp);
  /// Whether the filter was trained on depth maps, with their holes.
  bool knows_depth(int index) const;
  /// Runs the filter's form for depth maps, as LoopFilter::apply_depth does.
  Status filter_depth(int index, const ConstView& in, const View& out, const Rect& area,
                      int bit_depth, int qp, bool holes);

  Status interpolate(const PictureView& from, const PictureView& towards,
                     const Picture<Sample>& middle);

  /// Runs the element's network, which gives a logit for each bin (mixer.cpp).
  Status predict_bins(Element element, const Features& features, std::int16_t (&logits)[bin_count]);

 private:
  struct State;
  explicit LearnedTools(std::unique_ptr<State> state);
  std::unique_ptr<State> state_;
};

}  // namespace pelnet::codec
