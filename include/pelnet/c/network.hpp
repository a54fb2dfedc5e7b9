// pelnet.h: networks.
#pragma once

#include "pelnet/c/bridge.hpp"
#include "pelnet/model/network.hpp"

struct pelnet_network {
  pelnet::Network inner;
};

namespace pelnet::detail::c {

static_assert(PELNET_MAX_RANK == TensorShape::max_rank);

inline TensorShape shape_of(const pelnet_tensor& tensor) {
  TensorShape shape;
  shape.rank = tensor.rank;
  std::copy_n(tensor.sides, std::clamp(tensor.rank, 0, PELNET_MAX_RANK), shape.sides);
  return shape;
}

template <class T>
ListView<TensorView<T>> views_of(const pelnet_tensor* tensors, std::size_t count,
                                 TensorView<T>* views) {
  for (std::size_t i = 0; i < count; ++i) {
    views[i] = {static_cast<T*>(tensors[i].data), shape_of(tensors[i])};
    if (tensors[i].strides != nullptr)
      std::copy_n(tensors[i].strides, std::clamp(tensors[i].rank, 0, PELNET_MAX_RANK),
                  views[i].strides);
  }
  return {views, count};
}

template <class T>
pelnet_error run_network(const pelnet_network* network, const pelnet_tensor* inputs,
                         const pelnet_tensor* outputs, size_t* saturations,
                         pelnet_context* context) {
  return call(context, {network, inputs, outputs}, [&] {
    TensorView<const T> in[PELNET_MAX_PORTS];
    TensorView<T> out[PELNET_MAX_PORTS];
    const Network& inner = network->inner;
    return inner.run<T>(views_of(inputs, inner.inputs().size(), in),
                        views_of(outputs, inner.outputs().size(), out), scratch_of(context),
                        context_of(context), saturations);
  });
}

inline Status describe(const std::vector<NetworkPort>& ports, int index, pelnet_port& out) {
  PELNET_TRY(check_choice(index, static_cast<int>(ports.size()) - 1, "port"));
  const NetworkPort& port = ports[static_cast<std::size_t>(index)];
  out = {port.name.c_str(), port.shape.rank, {}, port.unit, port.zero_point, port.channel_axis};
  std::copy_n(port.shape.sides, PELNET_MAX_RANK, out.sides);
  return {};
}

extern "C" {

pelnet_error pelnet_network_create(const pelnet_model* model, pelnet_network** out,
                                   pelnet_context* context) {
  return create(out, context, {model}, [&]() -> Result<Network> {
    PELNET_TRY_VALUE(network, Network::create(model->inner));
    if (std::max(network.inputs().size(), network.outputs().size()) <= PELNET_MAX_PORTS)
      return network;
    return Status(Error::unsupported, "in C a network has at most ", PELNET_MAX_PORTS,
                  " inputs, and as many outputs");
  });
}

int pelnet_network_bit_exact(const pelnet_network* network) {
  return network != nullptr && network->inner.bit_exact() ? 1 : 0;
}

int pelnet_network_inputs(const pelnet_network* network) {
  return network != nullptr ? static_cast<int>(network->inner.inputs().size()) : 0;
}

int pelnet_network_outputs(const pelnet_network* network) {
  return network != nullptr ? static_cast<int>(network->inner.outputs().size()) : 0;
}

pelnet_error pelnet_network_input(const pelnet_network* network, int index, pelnet_port* out,
                                  pelnet_context* context) {
  return call(context, {network, out},
              [&] { return describe(network->inner.inputs(), index, *out); });
}

pelnet_error pelnet_network_output(const pelnet_network* network, int index, pelnet_port* out,
                                   pelnet_context* context) {
  return call(context, {network, out},
              [&] { return describe(network->inner.outputs(), index, *out); });
}

pelnet_error pelnet_network_measure(const pelnet_network* network, const pelnet_tensor* inputs,
                                    pelnet_tensor* outputs, size_t* scratch_size,
                                    pelnet_context* context) {
  return call(context, {network, inputs, outputs, scratch_size}, [&]() -> Status {
    std::vector<TensorShape> shapes(network->inner.inputs().size());
    std::transform(inputs, inputs + shapes.size(), shapes.begin(), shape_of);
    PELNET_TRY_VALUE(sizes, network->inner.measure(shapes, context_of(context)));
    for (const TensorShape& shape : sizes.outputs) {
      outputs->rank = shape.rank;
      std::copy_n(shape.sides, PELNET_MAX_RANK, outputs++->sides);
    }
    *scratch_size = sizes.scratch_size;
    return {};
  });
}

pelnet_error pelnet_network_run_float(const pelnet_network* network, const pelnet_tensor* inputs,
                                      const pelnet_tensor* outputs, size_t* saturations,
                                      pelnet_context* context) {
  return run_network<float>(network, inputs, outputs, saturations, context);
}

pelnet_error pelnet_network_run_int16(const pelnet_network* network, const pelnet_tensor* inputs,
                                      const pelnet_tensor* outputs, size_t* saturations,
                                      pelnet_context* context) {
  return run_network<std::int16_t>(network, inputs, outputs, saturations, context);
}

void pelnet_network_destroy(pelnet_network* network) { delete network; }

}  // extern "C"
}  // namespace pelnet::detail::c
