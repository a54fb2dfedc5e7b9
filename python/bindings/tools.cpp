// The coding tools, through the C interface, which has compiled them for both sizes of sample.
#include "bindings.hpp"

namespace pelnet::python {
namespace {

using Four = std::array<int, 4>;
using Three = std::array<int, 3>;
using Inputs = std::vector<Input>;
using Outputs = std::vector<Output>;

template <class Array>
pelnet_plane plane_of(const Array& array) {
  if (array.ndim() != 2 || (array.shape(1) > 1 && array.stride(1) != 1) ||
      std::max(array.shape(0), array.shape(1)) > INT32_MAX)
    throw Failure("a plane has two axes, and no gaps within a row");
  const auto bytes = static_cast<int>(array.itemsize());
  return {const_cast<void*>(static_cast<const void*>(array.data())),
          static_cast<std::ptrdiff_t>(array.stride(0) * bytes), static_cast<int>(array.shape(1)),
          static_cast<int>(array.shape(0)), bytes};
}

template <class Array>
pelnet_picture picture_of(const std::vector<Array>& planes, int bit_depth) {
  if (planes.size() != 1 && planes.size() != 3) throw Failure("a picture has one plane or three");
  pelnet_picture picture{{}, bit_depth};
  std::transform(planes.begin(), planes.end(), picture.planes, plane_of<Array>);
  return picture;
}

pelnet_rect rect_of(const Four& r) { return {r[0], r[1], r[2], r[3]}; }
pelnet_neighbours neighbours_of(const Four& n) { return {n[0], n[1], n[2], n[3]}; }

/// Lets a temporary be passed as C's pointer, and an absent one as null.
template <class T>
struct Address {
  T value;
  bool present = true;

  operator const T*() const { return present ? &value : nullptr; }
};
template <class Array>
Address<pelnet_plane> plane(const Array& array) {
  return {plane_of(array)};
}
template <class Array>
Address<pelnet_picture> picture(const std::vector<Array>& planes, int bit_depth) {
  return {picture_of(planes, bit_depth)};
}
Address<pelnet_picture> picture_or_null(const Inputs& planes, int bit_depth) {
  return {planes.empty() ? pelnet_picture{} : picture_of(planes, bit_depth), !planes.empty()};
}
Address<pelnet_rect> rect_or_null(const std::optional<Four>& r) {
  return {rect_of(r.value_or(Four{})), r.has_value()};
}

/// Calls a C function with a context as its last argument, and without the interpreter's lock.
class Call {
 public:
  explicit Call(int threads = 1) { context_.threads = threads; }

  /// `size` is the tool's function for the size of its scratch.
  template <class Size, class... Arguments>
  Call& scratch(const Size& size, const Arguments&... arguments) {
    context_.scratch_size = size(arguments..., &context_);
    return *this;
  }

  template <class Function, class... Arguments>
  void operator()(const Function& function, const Arguments&... arguments) {
    const nb::gil_scoped_release released;
    const ThreadScratch memory(context_.scratch_size);
    context_.scratch = memory.view.data;
    if (function(arguments..., &context_) != PELNET_OK) throw Failure(context_.message);
  }

 private:
  pelnet_context context_{};
};

template <class Tool, void (*destroy)(Tool*)>
struct Handle {
  std::shared_ptr<Tool> tool;

  template <class Create, class... Arguments>
  static Handle make(const Create& create, const Arguments&... arguments) {
    Tool* made = nullptr;
    Call()(create, arguments..., &made);
    return {{made, destroy}};
  }
  operator const Tool*() const { return tool.get(); }
};

void bind_intra(nb::module_& module) {
  using Depth = Handle<pelnet_depth, pelnet_depth_destroy>;
  nb::class_<Depth>(module, "DepthPredictor")
      .def(nb::new_(
          [](const pelnet_model& model) { return Depth::make(pelnet_depth_create, &model); }))
      .def_prop_ro("block_size", [](const Depth& tool) { return pelnet_depth_block_size(tool); })
      .def_prop_ro("candidates", [](const Depth& tool) { return pelnet_depth_candidates(tool); })
      .def("predict", [](const Depth& tool, const Input& in, Four block, Four around, int depth,
                         const Output& out) {
        Call().scratch(pelnet_depth_scratch_size, tool)(pelnet_depth_predict, tool, plane(in),
                                                        rect_of(block), neighbours_of(around),
                                                        depth, plane(out), 0);
      });
  module.def("predict_vvc_intra",
             [](const Input& in, Four block, Four around, int depth, const Output& out, int mode) {
               Call()(pelnet_predict_vvc_intra, plane(in), rect_of(block), neighbours_of(around),
                      depth, plane(out), mode);
             });
  module.def("predict_geometric", [](const Input& in, Four block, Four around, int depth, int qp,
                                     const Output& out, Three line, bool published) {
    int lines = 0;
    Call()(pelnet_predict_geometric, plane(in), rect_of(block), neighbours_of(around), depth, qp,
           plane(out), &lines, pelnet_line_refinement{line[0], line[1], line[2]},
           published ? PELNET_GEOMETRIC_PUBLISHED : PELNET_GEOMETRIC_REFINED);
    return lines;
  });
  module.def("search_geometric", [](const Input& in, Four block, Four around, int depth, int qp,
                                    const Input& source, std::uint32_t lambda) {
    pelnet_line_refinement best{};
    Call()(pelnet_search_geometric, plane(in), rect_of(block), neighbours_of(around), depth, qp,
           plane(source), &best, lambda);
    return std::tuple{best.step, best.turn, best.shift};
  });
}

void bind_filters(nb::module_& module) {
  using Filter = Handle<pelnet_filter, pelnet_filter_destroy>;
  nb::class_<Filter>(module, "LoopFilter")
      .def(nb::new_(
          [](const pelnet_model& model) { return Filter::make(pelnet_filter_create, &model); }))
      .def("apply_depth",
           [](const Filter& tool, const Input& in, const Output& out,
              const std::optional<Four>& region, int depth, int qp, bool holes, int threads) {
             Call(threads).scratch(pelnet_filter_scratch_size, tool)(
                 pelnet_filter_apply_depth, tool, plane(in), plane(out), rect_or_null(region),
                 depth, qp, holes ? 1 : 0);
           })
      .def("apply", [](const Filter& tool, const Inputs& in, const Outputs& out, int depth,
                       const std::optional<Four>& region, int qp, int threads) {
        Call(threads).scratch(pelnet_filter_scratch_size, tool)(
            pelnet_filter_apply, tool, picture(in, depth), picture(out, depth),
            rect_or_null(region), qp);
      });
  module.def("choose_filter_strength",
             [](const Input& original, const Input& decoded, const Input& filtered,
                const std::array<double, 4>& costs) {
               int strength = 0;
               Call()(pelnet_choose_filter_strength, plane(original), plane(decoded),
                      plane(filtered), &strength, costs.data());
               return strength;
             });
  module.def("apply_filter_strength",
             [](const Input& decoded, const Output& filtered, int strength) {
               Call()(pelnet_apply_filter_strength, plane(decoded), plane(filtered), strength);
             });
  module.def("filter_qp", [](int scale, int quantizer, int depth) {
    int qp = 0;
    Call()(pelnet_filter_qp, scale, quantizer, depth, &qp);
    return qp;
  });
}

void bind_references(nb::module_& module) {
  using Interpolator = Handle<pelnet_interpolator, pelnet_interpolator_destroy>;
  nb::class_<Interpolator>(module, "FrameInterpolator")
      .def(nb::new_([](const pelnet_model& model) {
        return Interpolator::make(pelnet_interpolator_create, &model);
      }))
      .def("apply", [](const Interpolator& tool, const Inputs& first, const Inputs& second,
                       const Outputs& middle, int depth, int threads) {
        Call(threads).scratch(pelnet_interpolator_scratch_size, tool)(
            pelnet_interpolator_apply, tool, picture(first, depth), picture(second, depth),
            picture(middle, depth));
      });
  module.def("estimate_virtual_gain", [](const Input& original, const Input& past,
                                         const Input& future, const Input& middle) {
    double gain = 0;
    Call()(pelnet_estimate_virtual_gain, plane(original), plane(past), plane(future), plane(middle),
           &gain);
    return gain;
  });
  module.def("reference_lists", [](Three group, int position, int layers, bool both) {
    pelnet_lists lists{};
    Call()(pelnet_reference_lists, pelnet_picture_group{group[0], group[1], group[2]}, position,
           &lists, layers, both ? 1 : 0);
    std::vector<std::pair<int, int>> entries;
    for (const auto& list : lists.entries) {
      for (const pelnet_reference& entry : list) entries.emplace_back(entry.order, entry.towards);
    }
    return std::tuple{lists.order, lists.layer, entries};
  });
}

void bind_image_codec(nb::module_& module) {
  using Codec = Handle<pelnet_image_codec, pelnet_image_codec_destroy>;
  const auto bytes_of = [](const nb::bytes& stream) {
    return static_cast<const std::uint8_t*>(stream.data());
  };
  module.def("read_image_info", [=](const nb::bytes& stream) {
    pelnet_image_info info{};
    Call()(pelnet_read_image_info, bytes_of(stream), stream.size(), &info);
    return std::tuple{info.width, info.height, info.planes, info.quality, info.model_hash};
  });
  nb::class_<Codec>(module, "ImageCodec")
      .def(nb::new_(
          [](const pelnet_model& model) { return Codec::make(pelnet_image_codec_create, &model); }))
      .def("with_effort",
           [](const Codec& tool, int effort) {
             return Codec::make(pelnet_image_codec_with_effort,
                                static_cast<const pelnet_image_codec*>(tool), effort);
           })
      .def_prop_ro("jpeg2000_ratio",
                   [](const Codec& tool) { return pelnet_image_codec_jpeg2000_ratio(tool); })
      .def_prop_ro("qualities",
                   [](const Codec& tool) { return pelnet_image_codec_qualities(tool); })
      .def("compress",
           [](const Codec& tool, const Inputs& in, const Inputs& residual, int quality,
              int threads) {
             const pelnet_plane first = picture_of(in, 8).planes[0];
             const std::size_t room =
                 pelnet_image_codec_max_stream_size(tool, first.width, first.height);
             const std::unique_ptr<std::uint8_t[]> stream(new std::uint8_t[room]);
             std::size_t size = 0;
             Call(threads).scratch(pelnet_image_codec_scratch_size, tool, first.width,
                                   first.height)(pelnet_image_codec_compress, tool, picture(in, 8),
                                                 picture_or_null(residual, 8), stream.get(), room,
                                                 &size, quality);
             return nb::bytes(stream.get(), size);
           })
      .def("decompress", [=](const Codec& tool, const nb::bytes& stream, const Outputs& out,
                             int threads) {
        const pelnet_plane first = picture_of(out, 8).planes[0];
        Call(threads).scratch(pelnet_image_codec_scratch_size, tool, first.width, first.height)(
            pelnet_image_codec_decompress, tool, bytes_of(stream), stream.size(), picture(out, 8));
      });
}

void bind_immersive(nb::module_& module) {
  using Padder = Handle<pelnet_padder, pelnet_padder_destroy>;
  nb::class_<Padder>(module, "Padder")
      .def_static("plain", [] { return Padder::make(pelnet_padder_plain); })
      .def_static("search",
                  [](int standard) { return Padder::make(pelnet_padder_search, standard); })
      .def_static(
          "learned",
          [](const pelnet_model& model) { return Padder::make(pelnet_padder_create, &model); })
      .def("pad", [](const Padder& tool, const Inputs& in, const Input& mask,
                     const Inputs& previous, const Outputs& out, int depth, int qp, int threads) {
        const pelnet_plane first = picture_of(in, depth).planes[0];
        Call(threads).scratch(pelnet_padder_scratch_size, tool, first.width, first.height)(
            pelnet_padder_pad, tool, picture(in, depth), plane(mask),
            picture_or_null(previous, depth), picture(out, depth), qp);
      });
  using Atlas = Handle<pelnet_atlas_filter, pelnet_atlas_filter_destroy>;
  nb::class_<Atlas>(module, "AtlasFilter")
      .def(nb::new_([](const pelnet_model& patches, const std::optional<pelnet_model>& basic) {
        return Atlas::make(pelnet_atlas_filter_create, &patches, basic ? &*basic : nullptr);
      }))
      .def("apply",
           [](const Atlas& tool, const Inputs& in, const Input& occupancy, const Outputs& out,
              int depth, const std::optional<Four>& basic_view, int qp, int threads) {
             Call(threads).scratch(pelnet_atlas_filter_scratch_size, tool)(
                 pelnet_atlas_filter_apply, tool, picture(in, depth), plane(occupancy),
                 picture(out, depth), rect_or_null(basic_view), qp);
           });
}

}  // namespace

void bind_tools(nb::module_& module) {
  bind_intra(module);
  bind_filters(module);
  bind_references(module);
  bind_image_codec(module);
  bind_immersive(module);
}

}  // namespace pelnet::python
