// The encoder's mode decision. For each CTU it picks the quadtree, the predictions and the levels.
//
// It uses two costs. The rough cost, rough_distortion() + sqrt(lambda) * bits, ranks many
// predictions. The rate-distortion (RD) cost, SSE + lambda * bits with the residual quantised,
// decides among the best few. A cost of HUGE_VAL means that nothing has been evaluated yet.
#pragma once

#include <memory>

#include "codec/distortion.hpp"
#include "codec/syntax.hpp"

namespace pelnet::codec {

/// Returns the SSE that one bit is worth.
double lambda_of(const Slice& slice);
/// Returns the weight of a plane's SSE. A plane that is quantised more finely counts more.
double plane_weight(const Slice& slice, int plane);

class Search {
 public:
  Search(Slice& slice, Contexts& contexts, const Frame& source, CtuLevels& levels);

  /// Leaves the CTU's blocks and reconstruction in the slice's picture, and its levels in `levels`.
  void decide(int x, int y) { search_tree(x, y, ctu_size, /*parent=*/nullptr); }

 private:
  /// One way to code a block, with everything that `commit` needs.
  struct Choice {
    Block block;
    double cost;                                      ///< the RD cost
    Sample prediction[3][ctu_area];                   ///< by plane, with packed rows
    std::int32_t levels[3][Levels::count(ctu_size)];  ///< by plane
  };
  /// A Choice is large, so the search swaps pointers and never copies one.
  using ChoicePtr = std::unique_ptr<Choice>;

  /// A block with its rough cost.
  struct Ranked {
    Block block;
    double cost = HUGE_VAL;
  };

  /// The `n` cheapest blocks so far, the cheapest first.
  template <int n>
  struct Ranking {
    Ranked entries[n];

    void insert(const Block& block, double cost) {
      if (cost >= entries[n - 1].cost) return;
      int place = n - 1;
      while (place > 0 && cost < entries[place - 1].cost) {
        entries[place] = entries[place - 1];
        --place;
      }
      entries[place] = {block, cost};
    }
  };

  // These are in search.cpp.

  /// Decides and commits a block or its quarters, and returns their RD cost. `parent` is the motion
  /// of the nearest larger block that chose inter prediction, if any did.
  double search_tree(int x, int y, int size, const Motion* parent);
  bool worth_splitting(const Choice& leaf, double split_flag_cost) const;
  /// Picks the transform and levels for the prediction in `choice`, and returns their RD cost.
  double choose_residual(const Site& site, int plane, Choice& choice);
  /// Does that for one `target` block. It changes `choice` only for a cost under `best_cost`, and
  /// returns the lower of the two costs.
  double choose_levels(const ConstView& target, int plane, double best_cost, Choice& choice);
  /// Stores the block, its levels and its reconstruction, as a decoder will have them.
  void commit(const Site& site, Choice& choice);

  // These are in search_intra.cpp. Each `try_` function improves `best_intra_` if it can.
  // `best_rough_cost` is that of the best directional mode.

  /// Replaces `best` if an intra block is cheaper.
  void search_intra(const Site& site, ChoicePtr& best);
  Ranking<3> rank_modes(const Site& site, const IntraOptions& options, const VvcIntra& vvc);
  void try_geometric(const Site& site, const IntraOptions& options, double best_rough_cost);
  void try_attention(const Site& site, const IntraOptions& options, double best_rough_cost);
  void try_palette(const Site& site, const IntraOptions& options);
  /// The block's luma prediction must be in `trial_`.
  void try_luma(const Site& site, const IntraOptions& options, const Block& block);
  /// Adds the chroma mode, its residuals and their cost to a choice that has only luma.
  void add_chroma(const Site& site, Choice& choice);
  /// Returns the bits of the block's luma prediction, without any palette samples.
  float luma_bits(const Site& site, const IntraOptions& options, Block block);

  // These are in search_inter.cpp.

  /// Replaces `best` if an inter block is cheaper.
  void search_inter(const Site& site, const Motion* parent, ChoicePtr& best);
  /// Returns the best uni-prediction from a list.
  Ranked search_list(const Site& site, int list, const Motion* parent);
  /// Searches one reference picture by SAD.
  Ranked search_whole_samples(const Site& site, int list, int reference, const Motion* parent);
  /// Moves the vector of `best` in `list` by steps of `step` quarter samples, while the other
  /// list's vector stays. If `best` has no cost yet, it gets one.
  void refine_fraction(const Site& site, int list, int step, Ranked& best);
  void try_inter(const Site& site, const Block& block, ChoicePtr& best);
  /// Returns the bits of the block's motion.
  float inter_bits(const Site& site, Block block);

  ConstView source(const Site& site, int plane) const {
    return source_.plane(plane).crop(site.plane_area(plane));
  }
  View trial_prediction(const Site& site, int plane) {
    return packed(trial_->prediction[plane], site.plane_area(plane).width);
  }
  int rough_distortion(const Site& site, int plane, const ConstView& prediction) const {
    return codec::rough_distortion(source(site, plane), prediction, knee_);
  }
  /// Returns the rough cost of the luma prediction in `trial_`.
  double rough_cost(const Site& site, float bits) {
    return rough_distortion(site, 0, trial_prediction(site, 0)) + rough_lambda_ * bits;
  }
  void keep_trial_if_better(ChoicePtr& best) {
    if (trial_->cost < best->cost) std::swap(trial_, best);
  }

  Slice& slice_;
  Contexts& contexts_;
  const Frame& source_;
  CtuLevels& levels_;
  double lambda_;
  double rough_lambda_;
  int knee_;  ///< of rough_distortion()
  double plane_weights_[3];
  ChoicePtr trial_;  ///< the choice that is being evaluated
  ChoicePtr best_intra_;
  ChoicePtr leaves_[size_count];  ///< by size_index: the best choice without a split
};

}  // namespace pelnet::codec
