// Binds the coding tools. It goes through the C interface, which has already compiled them for both
// sizes of sample. python/pelnet/_core.pyi has the signatures.
#include "c_calls.hpp"

namespace pelnet::python {
namespace {

/// The fields of pelnet_neighbours, pelnet_line_refinement and pelnet_picture_group, in order.
using NeighbourFields = std::array<int, 4>;
using RefinementFields = std::array<int, 3>;
using GroupFields = std::array<int, 3>;

pelnet_neighbours neighbours_of(const NeighbourFields& fields) {
  const auto [left, above, above_right, below_left] = fields;
  return {left, above, above_right, below_left};
}

// Intra prediction.

using DepthHandle = Handle<pelnet_depth, pelnet_depth_destroy>;

void predict_depth(const DepthHandle& tool, const Input& decoded, RectFields block,
                   NeighbourFields neighbours, int bit_depth, const Output& out) {
  constexpr int first_candidate = 0;
  Call call;
  call.size_scratch(pelnet_depth_scratch_size, tool);
  call.run(pelnet_depth_predict, tool, plane(decoded), rect_of(block), neighbours_of(neighbours),
           bit_depth, plane(out), first_candidate);
}

void predict_vvc_block(const Input& decoded, RectFields block, NeighbourFields neighbours,
                       int bit_depth, const Output& out, int mode) {
  Call().run(pelnet_predict_vvc_intra, plane(decoded), rect_of(block), neighbours_of(neighbours),
             bit_depth, plane(out), mode);
}

/// Returns how many lines were found.
int predict_geometric_block(const Input& decoded, RectFields block, NeighbourFields neighbours,
                            int bit_depth, int qp, const Output& out, RefinementFields refinement,
                            bool published) {
  const auto [step, turn, shift] = refinement;
  const int form = published ? PELNET_GEOMETRIC_PUBLISHED : PELNET_GEOMETRIC_REFINED;
  int lines = 0;
  Call().run(pelnet_predict_geometric, plane(decoded), rect_of(block), neighbours_of(neighbours),
             bit_depth, qp, plane(out), &lines, pelnet_line_refinement{step, turn, shift}, form);
  return lines;
}

std::tuple<int, int, int> search_geometric_block(const Input& decoded, RectFields block,
                                                 NeighbourFields neighbours, int bit_depth, int qp,
                                                 const Input& source, std::uint32_t lambda) {
  pelnet_line_refinement best{};
  Call().run(pelnet_search_geometric, plane(decoded), rect_of(block), neighbours_of(neighbours),
             bit_depth, qp, plane(source), &best, lambda);
  return {best.step, best.turn, best.shift};
}

void bind_intra(nb::module_& module) {
  nb::class_<DepthHandle>(module, "DepthPredictor")
      .def(nb::new_(
          [](const pelnet_model& model) { return DepthHandle::make(pelnet_depth_create, &model); }))
      .def_prop_ro("block_size",
                   [](const DepthHandle& tool) { return pelnet_depth_block_size(tool); })
      .def_prop_ro("candidates",
                   [](const DepthHandle& tool) { return pelnet_depth_candidates(tool); })
      .def("predict", predict_depth);
  module.def("predict_vvc_intra", predict_vvc_block);
  module.def("predict_geometric", predict_geometric_block);
  module.def("search_geometric", search_geometric_block);
}

// The in-loop filter.

using FilterHandle = Handle<pelnet_filter, pelnet_filter_destroy>;

/// A name, a picture's planes and bit depth, a map and its block, and a number.
using FurtherFields = std::tuple<std::string, InputArrays, int, std::optional<Input>, int, int>;

void filter_picture(const FilterHandle& tool, const InputArrays& in,
                    const std::vector<FurtherFields>& further, const OutputArrays& out,
                    int bit_depth, const std::optional<RectFields>& region, int qp, int threads) {
  std::vector<ByPointer<pelnet_picture>> pictures(further.size());
  std::vector<ByPointer<pelnet_plane>> maps(further.size());
  std::vector<pelnet_filter_input> inputs;
  for (std::size_t i = 0; i < further.size(); ++i) {
    const auto& [name, planes, own_bit_depth, map, block, number] = further[i];
    pictures[i] = picture_or_null(planes, own_bit_depth);
    if (map) maps[i] = plane(*map);
    const auto signed_code = static_cast<std::uint8_t>(nb::dlpack::dtype_code::Int);
    const bool is_signed = map && map->dtype().code == signed_code;
    inputs.push_back(
        {name.c_str(), pictures[i], maps[i], block, static_cast<int>(is_signed), number});
  }
  Call call(threads);
  call.size_scratch(pelnet_filter_scratch_size, tool);
  call.run(pelnet_filter_apply_inputs, tool, picture(in, bit_depth), inputs.data(), inputs.size(),
           picture(out, bit_depth), rect_or_null(region), qp);
}

std::pair<int, int> filter_block_size(const FilterHandle& tool) {
  return {pelnet_filter_block_width(tool), pelnet_filter_block_height(tool)};
}

/// Returns each further input's name, and whether it is a picture.
std::vector<std::pair<std::string, bool>> filter_inputs(const FilterHandle& tool) {
  std::vector<std::pair<std::string, bool>> inputs;
  for (std::size_t i = 0; i < pelnet_filter_input_count(tool); ++i)
    inputs.emplace_back(pelnet_filter_input_name(tool, i), pelnet_filter_input_is_picture(tool, i));
  return inputs;
}

void filter_depth_map(const FilterHandle& tool, const Input& in, const Output& out,
                      const std::optional<RectFields>& region, int bit_depth, int qp, bool holes,
                      int threads) {
  Call call(threads);
  call.size_scratch(pelnet_filter_scratch_size, tool);
  call.run(pelnet_filter_apply_depth, tool, plane(in), plane(out), rect_or_null(region), bit_depth,
           qp, static_cast<int>(holes));
}

int choose_strength(const Input& original, const Input& decoded, const Input& filtered,
                    const std::array<double, 4>& costs) {
  int strength = 0;
  Call().run(pelnet_choose_filter_strength, plane(original), plane(decoded), plane(filtered),
             &strength, costs.data());
  return strength;
}

void apply_strength(const Input& decoded, const Output& filtered, int strength) {
  Call().run(pelnet_apply_filter_strength, plane(decoded), plane(filtered), strength);
}

int qp_of_quantizer(int scale, int quantizer, int bit_depth) {
  int qp = 0;
  Call().run(pelnet_filter_qp, scale, quantizer, bit_depth, &qp);
  return qp;
}

void bind_filters(nb::module_& module) {
  nb::class_<FilterHandle>(module, "LoopFilter")
      .def(nb::new_([](const pelnet_model& model) {
        return FilterHandle::make(pelnet_filter_create, &model);
      }))
      .def_prop_ro("reach", [](const FilterHandle& tool) { return pelnet_filter_reach(tool); })
      .def_prop_ro("block_size", filter_block_size)
      .def_prop_ro("inputs", filter_inputs)
      .def("apply", filter_picture)
      .def("apply_depth", filter_depth_map);
  module.def("choose_filter_strength", choose_strength);
  module.def("apply_filter_strength", apply_strength);
  module.def("filter_qp", qp_of_quantizer);
}

// Frame interpolation and virtual references.

using InterpolatorHandle = Handle<pelnet_interpolator, pelnet_interpolator_destroy>;

void interpolate_pictures(const InterpolatorHandle& tool, const InputArrays& first,
                          const InputArrays& second, const OutputArrays& middle, int bit_depth,
                          int threads) {
  Call call(threads);
  call.size_scratch(pelnet_interpolator_scratch_size, tool);
  call.run(pelnet_interpolator_apply, tool, picture(first, bit_depth), picture(second, bit_depth),
           picture(middle, bit_depth));
}

double virtual_gain(const Input& original, const Input& past, const Input& future,
                    const Input& interpolated) {
  double gain = 0;
  Call().run(pelnet_estimate_virtual_gain, plane(original), plane(past), plane(future),
             plane(interpolated), &gain);
  return gain;
}

/// Returns the picture's order and layer, and the entries of list 0 followed by those of list 1.
std::tuple<int, int, std::vector<std::pair<int, int>>> list_references(GroupFields group,
                                                                       int position,
                                                                       int virtual_layers,
                                                                       bool both_lists) {
  const auto [start, length, earlier_key] = group;
  pelnet_lists lists{};
  Call().run(pelnet_reference_lists, pelnet_picture_group{start, length, earlier_key}, position,
             &lists, virtual_layers, static_cast<int>(both_lists));
  std::vector<std::pair<int, int>> entries;
  for (const auto& list : lists.entries) {
    for (const pelnet_reference& entry : list) entries.emplace_back(entry.order, entry.towards);
  }
  return {lists.order, lists.layer, entries};
}

void bind_references(nb::module_& module) {
  nb::class_<InterpolatorHandle>(module, "FrameInterpolator")
      .def(nb::new_([](const pelnet_model& model) {
        return InterpolatorHandle::make(pelnet_interpolator_create, &model);
      }))
      .def("apply", interpolate_pictures);
  module.def("estimate_virtual_gain", virtual_gain);
  module.def("reference_lists", list_references);
}

// The image codec.

using CodecHandle = Handle<pelnet_image_codec, pelnet_image_codec_destroy>;
constexpr int image_bit_depth = 8;

const std::uint8_t* bytes_of(const nb::bytes& stream) {
  return static_cast<const std::uint8_t*>(stream.data());
}

std::tuple<int, int, int, int, std::uint64_t> image_info_of(const nb::bytes& stream,
                                                            std::int64_t max_pixels) {
  pelnet_image_info info{};
  Call().run(pelnet_read_image_info_within, bytes_of(stream), stream.size(), &info, max_pixels);
  return {info.width, info.height, info.planes, info.quality, info.model_hash};
}

CodecHandle codec_with_effort(const CodecHandle& tool, int effort) {
  return CodecHandle::make(pelnet_image_codec_with_effort, tool, effort);
}

/// A `max_bytes` above 0 takes the place of the quality.
nb::bytes compress_picture(const CodecHandle& tool, const InputArrays& planes,
                           const InputArrays& residual, int quality, std::size_t max_bytes,
                           int threads) {
  const pelnet_picture in = picture_of(planes, image_bit_depth);
  const int width = in.planes[0].width;
  const int height = in.planes[0].height;
  const std::size_t capacity = pelnet_image_codec_max_stream_size(tool, width, height);
  const std::unique_ptr<std::uint8_t[]> stream(new std::uint8_t[capacity]);
  std::size_t size = 0;
  Call call(threads);
  call.size_scratch(pelnet_image_codec_scratch_size, tool, width, height);
  const ByPointer<pelnet_picture> second_input = picture_or_null(residual, image_bit_depth);
  if (max_bytes > 0) {
    call.run(pelnet_image_codec_compress_to_size, tool, &in, second_input, stream.get(),
             std::min(capacity, max_bytes), &size);
  } else {
    call.run(pelnet_image_codec_compress, tool, &in, second_input, stream.get(), capacity, &size,
             quality);
  }
  return nb::bytes(stream.get(), size);
}

void decompress_picture(const CodecHandle& tool, const nb::bytes& stream,
                        const OutputArrays& planes, int threads) {
  const pelnet_picture out = picture_of(planes, image_bit_depth);
  Call call(threads);
  call.size_scratch(pelnet_image_codec_scratch_size, tool, out.planes[0].width,
                    out.planes[0].height);
  call.run(pelnet_image_codec_decompress, tool, bytes_of(stream), stream.size(), &out);
}

void bind_image_codec(nb::module_& module) {
  module.def("read_image_info", image_info_of);
  nb::class_<CodecHandle>(module, "ImageCodec")
      .def(nb::new_([](const pelnet_model& model) {
        return CodecHandle::make(pelnet_image_codec_create, &model);
      }))
      .def_prop_ro("jpeg2000_ratio",
                   [](const CodecHandle& tool) { return pelnet_image_codec_jpeg2000_ratio(tool); })
      .def_prop_ro("qualities",
                   [](const CodecHandle& tool) { return pelnet_image_codec_qualities(tool); })
      .def("with_effort", codec_with_effort)
      .def("compress", compress_picture)
      .def("decompress", decompress_picture);
}

// Padding and the atlas filter.

using PadderHandle = Handle<pelnet_padder, pelnet_padder_destroy>;
using AtlasHandle = Handle<pelnet_atlas_filter, pelnet_atlas_filter_destroy>;

void pad_picture(const PadderHandle& tool, const InputArrays& planes, const Input& mask,
                 const InputArrays& previous, const OutputArrays& out, int bit_depth, int qp,
                 int threads) {
  const pelnet_picture in = picture_of(planes, bit_depth);
  Call call(threads);
  call.size_scratch(pelnet_padder_scratch_size, tool, in.planes[0].width, in.planes[0].height);
  call.run(pelnet_padder_pad, tool, &in, plane(mask), picture_or_null(previous, bit_depth),
           picture(out, bit_depth), qp);
}

void filter_atlas(const AtlasHandle& tool, const InputArrays& in, const Input& occupancy,
                  const OutputArrays& out, int bit_depth,
                  const std::optional<RectFields>& basic_view, int qp, int threads) {
  Call call(threads);
  call.size_scratch(pelnet_atlas_filter_scratch_size, tool);
  call.run(pelnet_atlas_filter_apply, tool, picture(in, bit_depth), plane(occupancy),
           picture(out, bit_depth), rect_or_null(basic_view), qp);
}

void bind_immersive(nb::module_& module) {
  nb::class_<PadderHandle>(module, "Padder")
      .def_static("plain", [] { return PadderHandle::make(pelnet_padder_plain); })
      .def_static("search",
                  [](int standard) { return PadderHandle::make(pelnet_padder_search, standard); })
      .def_static("learned",
                  [](const pelnet_model& model) {
                    return PadderHandle::make(pelnet_padder_create, &model);
                  })
      .def("pad", pad_picture);
  nb::class_<AtlasHandle>(module, "AtlasFilter")
      .def(nb::new_([](const pelnet_model& patches, const std::optional<pelnet_model>& basic_view) {
        const pelnet_model* const basic_view_or_null = basic_view ? &*basic_view : nullptr;
        return AtlasHandle::make(pelnet_atlas_filter_create, &patches, basic_view_or_null);
      }))
      .def("apply", filter_atlas);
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
