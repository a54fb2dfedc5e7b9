// The job `layers`: a network alone, with an account for each layer.
#include <map>

#include "count.hpp"
#include "network_run.hpp"

namespace bench::count {
namespace {

/// It charges a step's rows to one account, and then returns to the executor's.
class CountedStep final : public pelnet::detail::Step {
 public:
  CountedStep(std::shared_ptr<const Step> step, int account, int executor)
      : step_(std::move(step)), account_(account), executor_(executor) {}

  std::size_t scratch_bytes() const override { return step_->scratch_bytes(); }

  int output_size(const pelnet::detail::Reach& reach, int axis, int input_size,
                  const pelnet::detail::SizeVariables& variables) const override {
    return step_->output_size(reach, axis, input_size, variables);
  }

  void compute(const pelnet::detail::StepCall& call) const override {
    charge_to(account_);
    step_->compute(call);
    charge_to(executor_);
  }

 private:
  std::shared_ptr<const Step> step_;
  int account_;
  int executor_;
};

void count_layers(const Task& task) {
  NetworkRun network(graph_of(task.model), task.size, task.context);
  const int executor = open_account("executor", network.positions(), "position");
  pelnet::detail::Plan plan = network.plan();
  std::map<std::size_t, int> account_of_layer;
  for (pelnet::detail::Node& node : plan.nodes) {
    if (node.step == nullptr) continue;
    if (account_of_layer.count(node.layer) == 0) {
      const pelnet::detail::LayerCost& layer = plan.layers[node.layer];
      const std::string label =
          layer.name + ", " + std::to_string(std::lround(layer.macs)) + " MAC";
      account_of_layer[node.layer] = open_account(label, network.positions(), "position");
    }
    node.step = std::make_shared<CountedStep>(node.step, account_of_layer[node.layer], executor);
  }
  network.replace_plan(std::move(plan));

  charge_to(executor);
  const pelnet::Status status = network.run();
  charge_to(uncounted_account);
  require(status);
}

[[maybe_unused]] const bool layers_added = add_job("layers", count_layers);

}  // namespace
}  // namespace bench::count
