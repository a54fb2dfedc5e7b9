// Models, from what Python has read, so that the package builds without a JSON library.
#include "bindings.hpp"
#include "pelnet/core/version.hpp"
#include "pelnet/kernels/table.hpp"
#include "pelnet/model/schema.hpp"

namespace pelnet::python {
namespace {

using LayerFields =
    std::tuple<std::string, std::vector<std::string>, std::map<std::string, std::string>,
               std::map<std::string, std::vector<int>>>;
using Values = nb::ndarray<nb::ro, nb::c_contig, nb::device::cpu>;

detail::Tensor tensor_of(const Values& values) {
  using detail::Dtype;
  detail::Tensor tensor;
  tensor.type = values.dtype() == nb::dtype<float>() ? Dtype::f32
                : values.itemsize() == 4             ? Dtype::i32
                : values.itemsize() == 2             ? Dtype::i16
                                                     : Dtype::i8;
  for (std::size_t a = 0; a < values.ndim(); ++a)
    tensor.shape.push_back(static_cast<int>(values.shape(a)));
  tensor.read(static_cast<const char*>(values.data()));
  return tensor;
}

pelnet_model make_model(const std::string& name, const std::string& tool,
                        const std::map<std::string, int>& attributes,
                        const std::vector<LayerFields>& layers,
                        const std::map<std::string, Values>& tensors) {
  detail::ModelData data{name, tool, attributes, {}, {}};
  for (const auto& [own, inputs, texts, numbers] : layers)
    data.layers.push_back({own, inputs, texts, numbers});
  for (const auto& [key, values] : tensors) data.tensors[key] = tensor_of(values);
  return {Model(std::move(data))};
}

}  // namespace
}  // namespace pelnet::python

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param): nanobind's signature
  using namespace pelnet::python;
  const nb::exception<Failure> error(module, "Error", PyExc_ValueError);
  module.attr("version") = pelnet::version;
  module.def("request_amx", pelnet::request_amx);
  module.def("best_isa", [] { return pelnet::name(pelnet::best_isa()); });
  nb::class_<pelnet_model>(module, "Model")
      .def(nb::new_(&make_model))
      .def_prop_ro("hash", [](const pelnet_model& model) { return model.object.hash(); })
      .def_prop_ro("faults",
                   [](const pelnet_model& model) {
                     return pelnet::detail::schema_faults(model.object.data());
                   })
      .def_prop_ro("version", [](const pelnet_model& model) {
        return pelnet::detail::least_version(model.object.data());
      });
  bind_depth_codec(module);
  bind_metrics(module);
  bind_network(module);
  bind_tools(module);
  bind_video(module);
  nb::module_ training = module.def_submodule("training");
  bind_training(training);
  bind_video_host(training);
}
