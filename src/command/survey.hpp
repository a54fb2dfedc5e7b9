// Predicts every whole block of a depth map from original samples, with each intra tool.
#pragma once

#include <array>
#include <string>

#include "command/io/reader.hpp"
#include "pelnet/core/context.hpp"
#include "pelnet/model/model.hpp"

namespace pelnet::cli {

/// The results for one depth map.
struct Survey {
  static constexpr int vvc_modes = 67;
  static constexpr int max_candidates = 8;

  int block = 0;       ///< the blocks' side
  int candidates = 0;  ///< how many predictions the network makes
  long long blocks = 0;

  // These are MSEs. In each, every block takes the best of VVC's modes and of the tool named.
  double vvc = 0;
  double with_first_candidate = 0;
  double with_attention = 0;
  double with_geometric = 0;
  /// The MSE of the network's first candidate alone.
  double first_candidate = 0;

  /// The blocks won by each of VVC's modes, and then by each candidate. Ties go to VVC.
  std::array<long long, vvc_modes + max_candidates> wins{};
  long long geometric_wins = 0;

  struct Pictures {
    io::Samples best_vvc;
    io::Samples best;         ///< of VVC's modes and the network's candidates
    io::Samples network_won;  ///< 1 in the blocks that the network won
  };
  Pictures pictures;

  /// Returns by how many percent `mse` is below that of VVC alone.
  double saving(double mse) const { return vvc > 0 ? 100 * (1 - mse / vvc) : 0; }
  double attention_share() const;
};

/// `name` is a family of models, "extended" or "published", or else what find_model takes.
Model find_depth_model(const std::string& name, int block);

Survey survey(const io::Frame& depth, const std::string& file, const Model& model,
              const Context& context);

/// Returns the median time of one call for all candidates, in microseconds.
double median_latency(const io::Frame& depth, const Model& model, const Context& context);

/// Draws four panels: the source, VVC's best prediction, the best with the network, and the blocks
/// that chose the network.
io::Frame draw_survey(const io::Frame& depth, const Survey& result);

void print_survey(const std::string& name, const Survey& result, std::FILE* to);

/// Reads a depth map. It refuses colour, unless the three channels are equal.
io::Frame read_depth(const std::string& path, const io::ReadOptions& options);

}  // namespace pelnet::cli
