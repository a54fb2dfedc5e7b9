// The depth codec, through the C interface. python/pelnet/depth_codec.py wraps it.
#include "c_calls.hpp"

namespace pelnet::python {
namespace {

using DepthTool = Handle<pelnet_depth_codec, pelnet_depth_codec_destroy>;
/// A view of bytes spares a clip from being copied for each of its frames.
using ByteView = nb::ndarray<const std::uint8_t, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

nb::bytes encode_depth(const DepthTool& tool, const Input& map, int max_error,
                       double max_relative_error, float step, int bit_depth, int stripes,
                       const nb::bytes& metadata, int threads) {
  const pelnet_plane in = plane_of(map);
  const pelnet_depth_settings settings{max_error, max_relative_error, step,           bit_depth,
                                       stripes,   metadata.data(),    metadata.size()};
  const std::size_t capacity =
      pelnet_depth_codec_max_frame_size(tool, in.width, in.height, &settings);
  // The pages that the frame does not reach are never touched.
  const std::unique_ptr<std::uint8_t[]> frame(new std::uint8_t[capacity]);
  std::size_t size = 0;
  Call call(threads);
  call.size_scratch(pelnet_depth_codec_scratch_size, tool, in.width, in.height);
  call.run(pelnet_depth_codec_encode, tool, &in, frame.get(), capacity, &size, &settings);
  return nb::bytes(frame.get(), size);
}

void decode_depth(const DepthTool& tool, const ByteView& data, const Output& map, int threads) {
  const pelnet_plane out = plane_of(map);
  Call call(threads);
  call.size_scratch(pelnet_depth_codec_scratch_size, tool, out.width, out.height);
  call.run(pelnet_depth_codec_decode, tool, data.data(), data.size(), &out);
}

nb::tuple depth_info_of(const ByteView& data, std::int64_t max_pixels) {
  pelnet_depth_info info{};
  Call().run(pelnet_read_depth_info, data.data(), data.size(), &info, max_pixels);
  return nb::make_tuple(info.width, info.height, info.bit_depth, info.max_error,
                        info.max_relative_error, info.step, info.model_hash, info.frame_size,
                        nb::bytes(info.metadata, info.metadata_size));
}

std::size_t depth_frame_size_of(const ByteView& data) {
  std::size_t size = 0;
  Call().run(pelnet_depth_frame_size, data.data(), data.size(), &size);
  return size;
}

}  // namespace

void bind_depth_codec(nb::module_& module) {
  const auto create = [](const pelnet_model& model) {
    return DepthTool::make(pelnet_depth_codec_create, &model);
  };
  module.attr("depth_header_size") = PELNET_DEPTH_HEADER_SIZE;
  module.def("depth_frame_size", depth_frame_size_of);
  module.def("read_depth_info", depth_info_of);
  nb::class_<DepthTool>(module, "DepthCodec")
      .def(nb::new_(create))
      .def("encode", encode_depth)
      .def("decode", decode_depth);
}

}  // namespace pelnet::python
