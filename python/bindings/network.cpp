#include "pelnet/model/network.hpp"

#include "bindings.hpp"

namespace pelnet::python {
namespace {

using Sides = std::vector<int>;

Sides sides_of(const TensorShape& shape) { return {shape.sides, shape.sides + shape.rank}; }

template <class Array>
TensorShape shape_of(const Array& array) {
  if (array.ndim() > TensorShape::max_rank) throw Failure("an array has more than 8 axes");
  TensorShape shape;
  for (std::size_t a = 0; a < array.ndim(); ++a)
    shape.sides[shape.rank++] = static_cast<int>(std::min<std::size_t>(array.shape(a), INT32_MAX));
  return shape;
}

template <class T, class Array>
std::vector<TensorView<T>> views_of(const std::vector<Array>& arrays) {
  std::vector<TensorView<T>> views;
  for (const Array& array : arrays) {
    if (array.dtype() != nb::dtype<std::remove_const_t<T>>())
      throw Failure("the arrays differ in type");
    TensorView<T>& view = views.emplace_back(static_cast<T*>(array.data()), shape_of(array));
    for (std::size_t a = 0; a < array.ndim(); ++a)
      view.strides[a] = static_cast<std::ptrdiff_t>(array.stride(a));
  }
  return views;
}

NetworkSizes measure(const Network& network, const std::vector<Input>& inputs,
                     const Context& context) {
  std::vector<TensorShape> shapes(inputs.size());
  std::transform(inputs.begin(), inputs.end(), shapes.begin(), shape_of<Input>);
  return checked(network.measure(shapes, context));
}

template <class T>
std::size_t run_as(const Network& network, const std::vector<Input>& inputs,
                   const std::vector<Output>& outputs, const Context& context, bool count) {
  const nb::gil_scoped_release released;
  const ThreadScratch scratch(measure(network, inputs, context).scratch_size);
  std::size_t saturations = 0;
  check(network.run<T>(views_of<const T>(inputs), views_of<T>(outputs), scratch.view, context,
                       count ? &saturations : nullptr));
  return saturations;
}

Isa level_named(const std::string& wanted) {
  for (const Isa level : detail::all_isas) {
    if (wanted == name(level)) return level;
  }
  if (wanted.empty()) return Isa::automatic;
  throw Failure("there is no instruction set '" + wanted + "'");
}

std::vector<std::tuple<std::string, Sides, int, int>> describe(
    const std::vector<NetworkPort>& ports) {
  std::vector<std::tuple<std::string, Sides, int, int>> list;
  list.reserve(ports.size());
  for (const NetworkPort& port : ports)
    list.emplace_back(port.name, sides_of(port.shape), port.unit, port.zero_point);
  return list;
}

}  // namespace

void bind_network(nb::module_& module) {
  nb::class_<Network>(module, "Network")
      .def(
          nb::new_([](const pelnet_model& model) { return checked(Network::create(model.inner)); }))
      .def_prop_ro("bit_exact", &Network::bit_exact)
      .def_prop_ro("inputs", [](const Network& network) { return describe(network.inputs()); })
      .def_prop_ro("outputs", [](const Network& network) { return describe(network.outputs()); })
      .def("measure",
           [](const Network& network, const std::vector<Input>& inputs) {
             const NetworkSizes sizes = measure(network, inputs, {});
             std::vector<Sides> shapes(sizes.outputs.size());
             std::transform(sizes.outputs.begin(), sizes.outputs.end(), shapes.begin(), sides_of);
             return std::pair{shapes, sizes.scratch_size};
           })
      .def("run", [](const Network& network, const std::vector<Input>& inputs,
                     const std::vector<Output>& outputs, int threads, const std::string& isa,
                     bool count) {
        const bool floats = outputs.empty() || outputs[0].dtype() == nb::dtype<float>();
        return (floats ? run_as<float> : run_as<std::int16_t>)(network, inputs, outputs,
                                                               {threads, level_named(isa)}, count);
      });
}

}  // namespace pelnet::python
