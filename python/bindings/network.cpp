// Binds Network, which runs any graph. python/pelnet/network.py wraps it.
#include "pelnet/model/network.hpp"

#include "bindings.hpp"

namespace pelnet::python {
namespace {

using Sides = std::vector<int>;
/// A port's name, shape, unit and zero point.
using PortFields = std::tuple<std::string, Sides, int, int>;

Sides sides_of(const TensorShape& shape) { return {shape.sides, shape.sides + shape.rank}; }

/// A side that does not fit an int becomes INT32_MAX, which the network then refuses.
template <class Array>
TensorShape shape_of(const Array& array) {
  if (array.ndim() > TensorShape::max_rank) throw Failure("an array has more than 8 axes");
  TensorShape shape;
  shape.rank = static_cast<int>(array.ndim());
  for (std::size_t axis = 0; axis < array.ndim(); ++axis)
    shape.sides[axis] = static_cast<int>(std::min<std::size_t>(array.shape(axis), INT32_MAX));
  return shape;
}

template <class T, class Array>
std::vector<TensorView<T>> views_of(const std::vector<Array>& arrays) {
  std::vector<TensorView<T>> views;
  for (const Array& array : arrays) {
    if (array.dtype() != nb::dtype<std::remove_const_t<T>>())
      throw Failure("the arrays differ in type");
    TensorView<T>& view = views.emplace_back(static_cast<T*>(array.data()), shape_of(array));
    for (std::size_t axis = 0; axis < array.ndim(); ++axis)
      view.strides[axis] = static_cast<std::ptrdiff_t>(array.stride(axis));
  }
  return views;
}

std::vector<PortFields> fields_of(const std::vector<NetworkPort>& ports) {
  std::vector<PortFields> fields;
  fields.reserve(ports.size());
  for (const NetworkPort& port : ports)
    fields.emplace_back(port.name, sides_of(port.shape), port.unit, port.zero_point);
  return fields;
}

/// The empty name asks for the best ISA level that the processor has.
Isa isa_named(const std::string& wanted) {
  if (wanted.empty()) return Isa::automatic;
  for (const Isa isa : detail::all_isas) {
    if (wanted == name(isa)) return isa;
  }
  throw Failure("there is no instruction set '" + wanted + "'");
}

NetworkSizes sizes_for(const Network& network, const std::vector<Input>& inputs,
                       const Context& context) {
  std::vector<TensorShape> shapes(inputs.size());
  std::transform(inputs.begin(), inputs.end(), shapes.begin(), shape_of<Input>);
  return checked(network.measure(shapes, context));
}

/// Returns the shapes of the outputs, and the bytes of scratch that one thread needs.
std::pair<std::vector<Sides>, std::size_t> measure_network(const Network& network,
                                                           const std::vector<Input>& inputs) {
  const NetworkSizes sizes = sizes_for(network, inputs, Context{});
  std::vector<Sides> shapes(sizes.outputs.size());
  std::transform(sizes.outputs.begin(), sizes.outputs.end(), shapes.begin(), sides_of);
  return {shapes, sizes.scratch_size};
}

template <class T>
std::size_t run_as(const Network& network, const std::vector<Input>& inputs,
                   const std::vector<Output>& outputs, const Context& context,
                   bool count_saturations) {
  const nb::gil_scoped_release released;
  const ThreadScratch scratch(sizes_for(network, inputs, context).scratch_size);
  std::size_t saturations = 0;
  check(network.run<T>(views_of<const T>(inputs), views_of<T>(outputs), scratch.view, context,
                       count_saturations ? &saturations : nullptr));
  return saturations;
}

/// Runs on float32 or on int16, whichever the outputs are. Returns the number of saturated samples,
/// or 0 if they are not counted.
std::size_t run_network(const Network& network, const std::vector<Input>& inputs,
                        const std::vector<Output>& outputs, int threads, const std::string& isa,
                        bool count_saturations) {
  const Context context{threads, isa_named(isa), parallel_for};
  if (outputs.empty() || outputs[0].dtype() == nb::dtype<float>())
    return run_as<float>(network, inputs, outputs, context, count_saturations);
  return run_as<std::int16_t>(network, inputs, outputs, context, count_saturations);
}

}  // namespace

void bind_network(nb::module_& module) {
  nb::class_<Network>(module, "Network")
      .def(nb::new_(
          [](const pelnet_model& model) { return checked(Network::create(model.object)); }))
      .def_prop_ro("bit_exact", &Network::bit_exact)
      .def_prop_ro("inputs", [](const Network& network) { return fields_of(network.inputs()); })
      .def_prop_ro("outputs", [](const Network& network) { return fields_of(network.outputs()); })
      .def("measure", measure_network)
      .def("run", run_network);
}

}  // namespace pelnet::python
