// A network alone, timed beside the processor's peak.
#pragma once

#include "network_run.hpp"
#include "support.hpp"

namespace bench {

class NetworkJob : public NetworkRun {
 public:
  using NetworkRun::NetworkRun;

  /// The time that a node's multiply-adds would take at the peak of their own number type.
  double ideal_seconds(const pelnet::detail::Node& node) {
    if (!node.multiplies) return 0;
    const auto type = plan().node(node.inputs[0]).format.type;
    double& rate = peaks_[static_cast<int>(type)];
    if (rate == 0) rate = peak(context().isa, type);
    return plan().layers[node.layer].macs * positions() / rate;
  }

  void report(benchmark::State& state, double seconds) {
    double ideal = 0, macs = 0;
    for (const auto& node : plan().nodes) ideal += ideal_seconds(node);
    for (const auto& layer : plan().layers) macs += layer.macs;
    state.counters["ns"] = 1e9 * seconds / positions();
    state.counters["GMAC/s"] = macs * positions() / seconds / 1e9;
    state.counters["share_of_peak"] = ideal / seconds / context().threads;
  }

 private:
  double peaks_[3] = {};
};

/// Each layer's time for one input position, and its share of the peak.
void time_layers(benchmark::State& state, NetworkJob job);

}  // namespace bench
