// The workloads of networks that no tool surrounds.
#include <algorithm>

#include "check/support/network_call.hpp"
#include "check/tools/inputs.hpp"
#include "check/tools/workload.hpp"
#include "pelnet/model/perceptron.hpp"

namespace check {
namespace networks {

using namespace pelnet;

template <class T>
Result<Workload> prepare(const Network& network, const Settings& settings) {
  const Size size = settings.block ? Size{*settings.block, *settings.block} : settings.picture;
  PELNET_TRY_VALUE(call, NetworkCall<T>::create(network, size, settings.context));
  const detail::ShapeText shape(call->first_input_shape());
  return Workload{std::string(std::string_view(shape)),
                  call->scratch_size(),
                  {{"run", [call] { return call->run(); }}}};
}

using NamedPerceptrons = std::vector<std::pair<std::string, Perceptron>>;

Result<Workload> prepare(const NamedPerceptrons& perceptrons, const Settings& settings) {
  Workload workload{"1x1", 0, {}};
  for (const auto& [name, perceptron] : perceptrons) {
    const Memory scratch(perceptron.scratch_size());
    const Array<std::int16_t> in(perceptron.input_channels(), 1);
    Array<std::int16_t> out(perceptron.output_channels());
    workload.scratch_bytes = std::max(workload.scratch_bytes, scratch.size());
    workload.calls.push_back({name, [=, tool = perceptron]() mutable {
                                return tool.run(in.data(), out.data(), scratch, settings.context);
                              }});
  }
  return workload;
}

/// Returns the names of the layers `output`, or else that of the last layer.
std::vector<std::string> output_names(const Model& model) {
  const std::vector<detail::Layer>& layers = model.data().layers;
  std::vector<std::string> names;
  for (const detail::Layer& layer : layers) {
    if (layer.text("op") == "output") names.push_back(layer.name);
  }
  if (names.empty()) names.push_back(layers.empty() ? "" : layers.back().name);
  return names;
}

}  // namespace networks

pelnet::Result<Prepare> create_network(const pelnet::Model* model) {
  PELNET_TRY_VALUE(network, pelnet::Network::create(*model));
  return Prepare([network](const Settings& settings) {
    if (network.bit_exact()) return networks::prepare<std::int16_t>(network, settings);
    return networks::prepare<float>(network, settings);
  });
}

pelnet::Result<Prepare> create_perceptron(const pelnet::Model* model) {
  networks::NamedPerceptrons perceptrons;
  for (const std::string& name : networks::output_names(*model)) {
    PELNET_TRY_VALUE(perceptron, pelnet::Perceptron::create(*model, name));
    perceptrons.emplace_back(name, perceptron);
  }
  return Prepare(
      [perceptrons](const Settings& settings) { return networks::prepare(perceptrons, settings); });
}

}  // namespace check
