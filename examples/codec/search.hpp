// The encoder's decisions: for each CTU, the quadtree, predictions and levels that cost least in
// squared error + lambda * bits.
#pragma once

#include <memory>

#include "codec/measure.hpp"
#include "codec/syntax.hpp"

namespace pelnet::codec {

double lambda_of(const Slice& slice);
/// Of its squared error: a plane that is quantised more finely counts more.
double plane_weight(const Slice& slice, int plane);

class Search {
 public:
  Search(Slice& slice, Contexts& contexts, const Frame& source, CtuLevels& levels);

  /// Leaves the CTU's blocks and reconstruction in the slice's picture, and its levels in `levels`.
  void decide(int x, int y) { search_tree(x, y, ctu_size, nullptr); }

 private:
  /// One way to code a block, with all that it takes to adopt it.
  struct Choice {
    Block block;
    double cost;
    Sample prediction[3][max_area];
    std::int32_t levels[3][Levels::count(ctu_size)];
  };
  using Slot = std::unique_ptr<Choice>;

  /// A block with its rough cost.
  struct Ranked {
    Block block;
    double cost = HUGE_VAL;
  };

  /// The `n` cheapest so far.
  template <int n>
  struct Ranking {
    Ranked entries[n];

    void offer(const Block& block, double cost) {
      if (cost >= entries[n - 1].cost) return;
      int place = n - 1;
      for (; place > 0 && cost < entries[place - 1].cost; --place)
        entries[place] = entries[place - 1];
      entries[place] = {block, cost};
    }
  };

  // search.cpp
  double search_tree(int x, int y, int size, const Motion* parent);
  bool worth_splitting(const Choice& leaf, double split_cost) const;
  double price_residual(const Site& site, int plane, Choice& choice);
  /// Changes `choice` only for a cost under `least`. Returns the lesser.
  double price_levels(const ConstView& wanted, int plane, double least, Choice& choice);
  void adopt(const Site& site, Choice& choice);

  // search_intra.cpp
  void search_intra(const Site& site, Slot& best);
  Ranking<3> rank_modes(const Site& site, const IntraSite& intra, const VvcIntra& vvc);
  void try_geometric(const Site& site, const IntraSite& intra, double rival);
  void try_attention(const Site& site, const IntraSite& intra, double rival);
  void try_palette(const Site& site, const IntraSite& intra);
  void try_luma(const Site& site, const IntraSite& intra, const Block& block);
  void add_chroma(const Site& site, Choice& choice);
  float luma_bits(const Site& site, const IntraSite& intra, Block block);

  // search_inter.cpp
  void search_inter(const Site& site, const Motion* parent, Slot& best);
  Ranked search_vector(const Site& site, int list, int reference, const Motion* parent);
  void refine(const Site& site, int list, int step, Ranked& best);
  void try_inter(const Site& site, const Block& block, Slot& best);
  float inter_bits(const Site& site, Block block);

  ConstView source(const Site& site, int plane) const {
    return source_.plane(plane).crop(site.plane_area(plane));
  }
  View trial_view(const Site& site, int plane) {
    return packed(trial_->prediction[plane], site.plane_area(plane).width);
  }
  /// Of the luma prediction in `trial_`.
  double rough_cost(const Site& site, float bits) {
    return rough_error(site, 0, trial_view(site, 0)) + rough_lambda_ * bits;
  }
  int rough_error(const Site& site, int plane, const ConstView& prediction) const {
    return codec::rough_error(source(site, plane), prediction, knee_);
  }
  void keep_if_better(Slot& best) {
    if (trial_->cost < best->cost) std::swap(trial_, best);
  }

  Slice& slice_;
  Contexts& contexts_;
  const Frame& source_;
  CtuLevels& levels_;
  double lambda_;
  double rough_lambda_;
  int knee_;
  double weights_[3];  // of each plane's squared error
  Slot trial_;
  Slot best_intra_;
  Slot leaves_[5];  // the best unsplit choice at each depth
};

}  // namespace pelnet::codec
