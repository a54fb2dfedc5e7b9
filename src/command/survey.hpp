// Predicts every whole block of a depth map from original samples, with each intra tool.
#pragma once

#include <array>
#include <string>

#include "command/io/reader.hpp"
#include "pelnet/core/context.hpp"
#include "pelnet/model/model.hpp"

namespace pelnet::cli {

struct Survey {
  static constexpr int vvc_modes = 67, most_candidates = 8;

  int block = 0;
  int candidates = 0;
  long long blocks = 0;
  /// Mean squared errors of the best of VVC's modes, and of that with each tool added.
  double vvc = 0, with_first_candidate = 0, with_attention = 0, with_geometric = 0;
  double first_candidate = 0;  ///< the network's own error
  /// Blocks won by each of VVC's modes, then by each candidate. Ties go to VVC.
  std::array<long long, vvc_modes + most_candidates> wins{};
  long long geometric_wins = 0;
  io::Samples best_vvc, best, chosen;  ///< `chosen` is 1 where the network won

  double saving(double with) const { return vvc > 0 ? 100 * (1 - with / vvc) : 0; }
  double attention_share() const;
};

/// "extended", "published", or what find_model takes.
Model find_depth_model(const std::string& name, int block);

Survey survey(const io::Frame& depth, const std::string& file, const Model& model,
              const Context& context);

/// The median time of one call for all candidates, in microseconds.
double median_latency(const io::Frame& depth, const Model& model, const Context& context);

/// Four panels: source, best VVC, best with the network, and which blocks chose it.
io::Frame draw_survey(const io::Frame& depth, const Survey& result);

void print_survey(const std::string& name, const Survey& result, std::FILE* to);

/// Refuses colour, unless its three planes are alike.
io::Frame read_depth(const std::string& path, const io::ReadOptions& options);

}  // namespace pelnet::cli
