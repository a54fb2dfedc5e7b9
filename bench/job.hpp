// A network alone, with its input and output in the engine's own layout.
#pragma once

#include "pelnet/engine/engine.hpp"
#include "support.hpp"

namespace bench {

class NetworkJob {
 public:
  NetworkJob(const pelnet::detail::ModelData& model, pelnet::Size size,
             const pelnet::Context& context)
      : engine_(checked(pelnet::detail::Engine::create(model))),
        context_(context),
        scratch_(engine_.scratch_size(context)),
        in_(size, plan().nodes.front().planes),
        out_(checked(engine_.output_size(size, scratch_)), plan().nodes.back().planes) {}

  const pelnet::detail::Plan& plan() const { return engine_.plan(); }
  /// For a profiler, which wraps the steps.
  void replace_plan(pelnet::detail::Plan plan) {
    engine_ = pelnet::detail::Engine(std::move(plan));
  }
  double positions() const { return 1.0 * in_.size.width * in_.size.height; }

  pelnet::Status run() {
    using pelnet::detail::WordRow;
    const auto load = [&](const WordRow& row, int /*worker*/) {
      for (int p = 0; p < in_.planes; ++p) std::copy_n(in_.at(p, row), row.count, row.plane(p));
    };
    const auto store = [&](const WordRow& row, int /*worker*/) {
      for (int p = 0; p < out_.planes; ++p) std::copy_n(row.plane(p), row.count, out_.at(p, row));
    };
    return engine_.run(in_.size, {0, 0, out_.size.width, out_.size.height}, load, store, scratch_,
                       context_);
  }

  /// The time that a node's multiply-adds would take at the peak of their own number type.
  double ideal_seconds(const pelnet::detail::Node& node) {
    if (!node.multiplies) return 0;
    const auto type = plan().node(node.inputs[0]).format.type;
    double& rate = peaks_[static_cast<int>(type)];
    if (rate == 0) rate = peak(context_.isa, type);
    return plan().layers[node.layer].macs * positions() / rate;
  }

  void report(benchmark::State& state, double seconds) {
    double ideal = 0, macs = 0;
    for (const auto& node : plan().nodes) ideal += ideal_seconds(node);
    for (const auto& layer : plan().layers) macs += layer.macs;
    state.counters["ns"] = 1e9 * seconds / positions();
    state.counters["GMAC/s"] = macs * positions() / seconds / 1e9;
    state.counters["share_of_peak"] = ideal / seconds / context_.threads;
  }

 private:
  struct Planes {
    pelnet::Size size;
    int planes;
    std::vector<pelnet::detail::Word> words;

    Planes(pelnet::Size each, int count)
        : size(each),
          planes(count),
          words(static_cast<std::size_t>(std::ptrdiff_t{count} * each.width * each.height),
                pelnet::detail::as_bits(0.3F)) {}
    pelnet::detail::Word* at(int plane, const pelnet::detail::WordRow& row) {
      return words.data() + (std::ptrdiff_t{plane} * size.height + row.y) * size.width + row.x;
    }
  };

  pelnet::detail::Engine engine_;
  pelnet::Context context_;
  std::vector<std::byte> scratch_;
  Planes in_, out_;
  double peaks_[3] = {};
};

/// Each layer's time for one input position, and its share of the peak.
void time_layers(benchmark::State& state, NetworkJob job);

}  // namespace bench
