// Implements the functions of pelnet.h that run any network on tensors.
#pragma once

#include <algorithm>
#include <vector>

#include "pelnet/c/bridge.hpp"
#include "pelnet/core/assert.hpp"
#include "pelnet/model/network.hpp"

struct pelnet_network {
  pelnet::Network object;
};

namespace pelnet::detail::c {

static_assert(PELNET_MAX_RANK == TensorShape::max_rank);

/// Returns how many of a tensor's axes are safe to read. Network itself refuses a bad rank.
inline int readable_axes(const pelnet_tensor& tensor) {
  return std::clamp(tensor.rank, 0, PELNET_MAX_RANK);
}

inline TensorShape shape_of(const pelnet_tensor& tensor) {
  TensorShape shape;
  shape.rank = tensor.rank;
  std::copy_n(tensor.sides, readable_axes(tensor), shape.sides);
  return shape;
}

/// Converts `count` tensors into the array `views`, and returns that as a list.
template <class T>
ListView<TensorView<T>> views_of(const pelnet_tensor* tensors, std::size_t count,
                                 TensorView<T>* views) {
  for (std::size_t i = 0; i < count; ++i) {
    const pelnet_tensor& tensor = tensors[i];
    // A new view has the strides of a contiguous array.
    views[i] = {static_cast<T*>(tensor.data), shape_of(tensor)};
    if (tensor.strides != nullptr)
      std::copy_n(tensor.strides, readable_axes(tensor), views[i].strides);
  }
  return {views, count};
}

/// Runs a network on elements of type T.
template <class T>
pelnet_error run_network(const pelnet_network* network, const pelnet_tensor* inputs,
                         const pelnet_tensor* outputs, size_t* saturations,
                         pelnet_context* context) {
  return checked_call(context, {network, inputs, outputs}, [&] {
    const std::size_t input_count = network->object.inputs().size();
    const std::size_t output_count = network->object.outputs().size();
    // A run must not allocate, so the views are on the stack. That is why pelnet_network_create()
    // limits the number of ports.
    PELNET_ASSERT(input_count <= PELNET_MAX_PORTS && output_count <= PELNET_MAX_PORTS);
    TensorView<const T> input_views[PELNET_MAX_PORTS];
    TensorView<T> output_views[PELNET_MAX_PORTS];
    return network->object.run<T>(views_of(inputs, input_count, input_views),
                                  views_of(outputs, output_count, output_views),
                                  scratch_of(context), context_of(context), saturations);
  });
}

inline Status describe_port(const std::vector<NetworkPort>& ports, int index, pelnet_port& out) {
  PELNET_TRY(check_choice(index, static_cast<int>(ports.size()) - 1, "port"));
  const NetworkPort& port = ports[static_cast<std::size_t>(index)];
  out.name = port.name.c_str();
  out.rank = port.shape.rank;
  std::copy_n(port.shape.sides, PELNET_MAX_RANK, out.sides);
  out.unit = port.unit;
  out.zero_point = port.zero_point;
  out.channel_axis = port.channel_axis;
  return {};
}

extern "C" {

pelnet_error pelnet_network_create(const pelnet_model* model, pelnet_network** out,
                                   pelnet_context* context) {
  return create_handle(out, context, {model}, [&]() -> Result<Network> {
    PELNET_TRY_VALUE(network, Network::create(model->object));
    if (std::max(network.inputs().size(), network.outputs().size()) <= PELNET_MAX_PORTS)
      return network;
    return Status(Error::unsupported, "in C a network has at most ", PELNET_MAX_PORTS,
                  " inputs, and as many outputs");
  });
}

int pelnet_network_bit_exact(const pelnet_network* network) {
  return network != nullptr && network->object.bit_exact() ? 1 : 0;
}

int pelnet_network_inputs(const pelnet_network* network) {
  return network != nullptr ? static_cast<int>(network->object.inputs().size()) : 0;
}

int pelnet_network_outputs(const pelnet_network* network) {
  return network != nullptr ? static_cast<int>(network->object.outputs().size()) : 0;
}

pelnet_error pelnet_network_input(const pelnet_network* network, int index, pelnet_port* out,
                                  pelnet_context* context) {
  return checked_call(context, {network, out},
                      [&] { return describe_port(network->object.inputs(), index, *out); });
}

pelnet_error pelnet_network_output(const pelnet_network* network, int index, pelnet_port* out,
                                   pelnet_context* context) {
  return checked_call(context, {network, out},
                      [&] { return describe_port(network->object.outputs(), index, *out); });
}

pelnet_error pelnet_network_measure(const pelnet_network* network, const pelnet_tensor* inputs,
                                    pelnet_tensor* outputs, size_t* scratch_size,
                                    pelnet_context* context) {
  return checked_call(context, {network, inputs, outputs, scratch_size}, [&]() -> Status {
    std::vector<TensorShape> shapes(network->object.inputs().size());
    std::transform(inputs, inputs + shapes.size(), shapes.begin(), shape_of);
    PELNET_TRY_VALUE(sizes, network->object.measure(shapes, context_of(context)));
    for (std::size_t i = 0; i < sizes.outputs.size(); ++i) {
      outputs[i].rank = sizes.outputs[i].rank;
      std::copy_n(sizes.outputs[i].sides, PELNET_MAX_RANK, outputs[i].sides);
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
