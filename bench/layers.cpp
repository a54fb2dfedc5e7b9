// Time by layer. Each row of each layer counts with its least time over all runs, which leaves out
// what other programs and guests took.
#include "job.hpp"

namespace {

using namespace pelnet::detail;
using Clock = std::chrono::steady_clock;

struct Timing {
  const Node* node;
  double seconds;
};

class TimedStep final : public Step {
 public:
  TimedStep(std::shared_ptr<const Step> step, std::vector<Timing>& timings)
      : step_(std::move(step)), timings_(timings) {}

  void compute(const StepCall& call) const override {
    const auto start = Clock::now();
    step_->compute(call);
    timings_.push_back({&call.node, std::chrono::duration<double>(Clock::now() - start).count()});
  }

 private:
  std::shared_ptr<const Step> step_;
  std::vector<Timing>& timings_;
};

}  // namespace

void bench::time_layers(benchmark::State& state, NetworkJob job) {
  std::vector<Timing> timings;
  Plan timed = job.plan();
  for (Node& node : timed.nodes) {
    if (node.multiplies) node.step = std::make_shared<TimedStep>(node.step, timings);
  }
  job.replace_plan(std::move(timed));
  std::vector<Timing> least;
  double rest = 1e9;
  for ([[maybe_unused]] auto iteration : state) {
    timings.clear();
    const auto start = Clock::now();
    if (const pelnet::Status status = job.run(); !status) fail(status.message());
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
      if (row.node == &node) seconds += row.seconds;
    }
    if (seconds > 0)
      add(node.layer, job.plan().layers[node.layer].name, seconds, job.ideal_seconds(node));
    total += seconds;
  }
  job.report(state, total);
}
