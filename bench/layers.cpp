// Time by layer. Each row of each layer counts with its least time over all runs, which leaves out
// what other programs and guests took.
#include "job.hpp"

namespace {

using namespace pelnet::detail;
using Clock = std::chrono::steady_clock;

struct Timing {
  const Word* weights;  ///< tells the node
  double seconds;
};

// Kernels are plain function pointers, so their stand-ins can only reach globals.
EngineKernels real_kernels;
std::vector<Timing> timings;

template <class Row>
void timed(void (*kernel)(const Row&), const Row& row) {
  const auto start = Clock::now();
  kernel(row);
  timings.push_back({row.weights, std::chrono::duration<double>(Clock::now() - start).count()});
}

void timed_convolve(const ConvRow& row) {
  timed(real_kernels.convolve[static_cast<int>(row.input)], row);
}

const GdnKernels timed_gdn{[](const GdnRow& row) { timed(real_kernels.gdn->real, row); },
                           [](const GdnRow& row) { timed(real_kernels.gdn->fixed, row); }};

}  // namespace

void bench::time_layers(benchmark::State& state, NetworkJob job, pelnet::Isa isa) {
  real_kernels = checked(EngineKernels::find({1, isa}));
  const EngineKernels kernels{
      {timed_convolve, timed_convolve, timed_convolve}, real_kernels.rows, &timed_gdn};
  std::vector<Timing> least;
  double rest = 1e9;
  for ([[maybe_unused]] auto iteration : state) {
    timings.clear();
    const auto start = Clock::now();
    if (const pelnet::Status status = job.run(kernels); !status) fail(status.message());
    double seconds = std::chrono::duration<double>(Clock::now() - start).count();
    if (least.empty()) least = timings;
    for (std::size_t i = 0; i < timings.size(); ++i) {
      least[i].seconds = std::min(least[i].seconds, timings[i].seconds);
      seconds -= timings[i].seconds;
    }
    rest = std::min(rest, seconds);
  }
  const auto add = [&](std::size_t place, const std::string& name, double seconds, double ideal) {
    const std::string key = std::to_string(100 + place).substr(1) + "_" + name;
    state.counters[key + "_ns"] = 1e9 * seconds / job.positions();
    state.counters[key + "_share"] = ideal / seconds;
  };
  add(99, "copying", rest, 0);
  double total = rest;
  for (const Node& node : job.plan().nodes) {
    double seconds = 0;
    for (const Timing& row : least) {
      if (row.weights == node.conv.weights.data() || row.weights == node.gdn_weights.data())
        seconds += row.seconds;
    }
    if (seconds > 0)
      add(node.layer, job.plan().layers[node.layer].name, seconds, job.ideal_seconds(node));
    total += seconds;
  }
  job.report(state, total);
}
