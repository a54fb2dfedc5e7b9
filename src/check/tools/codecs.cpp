// The workloads of the codecs, which encode a picture and decode its stream.
#include "check/support/depth_maps.hpp"
#include "check/tools/inputs.hpp"
#include "check/tools/workload.hpp"
#include "pelnet/tools/depth_codec.hpp"
#include "pelnet/tools/image_codec.hpp"

namespace check {
namespace codecs {

using namespace pelnet;

Result<Workload> prepare(const ImageCodec& tool, const Settings& settings) {
  if (settings.bit_depth != 8) return Status(Error::unsupported, "it takes only 8-bit samples");
  const Size size = settings.picture;
  const int middle_quality = (tool.qualities() + 1) / 2;
  const auto in = Frame<std::uint8_t>(size, 8, Chroma::full).paint_moving(0);
  const Frame<std::uint8_t> out(size, 8, Chroma::full);
  // Only a model with a JPEG 2000 ratio reads the residual.
  const Frame<std::int16_t> residual(tool.jpeg2000_ratio() > 0 ? size : Size{1, 1}, 8,
                                     Chroma::full);
  const Memory scratch(tool.scratch_size(size.width, size.height, settings.context));
  const auto stream =
      std::make_shared<std::vector<std::uint8_t>>(tool.max_stream_size(size.width, size.height));

  const auto compress = [=] {
    return tool.compress(in.view, residual.view, stream->data(), stream->size(), middle_quality,
                         scratch, settings.context);
  };
  PELNET_TRY_VALUE(bytes, compress());
  const auto decompress = [=] {
    return tool.decompress(stream->data(), bytes, out.view, scratch, settings.context);
  };
  return Workload{
      size_text(size),
      scratch.size(),
      {{"compress", [compress] { return compress().status(); }}, {"decompress", decompress}}};
}

/// The map has a structured-light camera's steps and holes, and is coded without loss.
Result<Workload> prepare(const DepthCodec& tool, const Settings& settings) {
  const Size size = settings.picture;
  DepthSettings coding;
  coding.bit_depth = settings.bit_depth;
  Random random(1);
  const auto map = std::make_shared<Buffer<std::uint16_t>>(
      depth_map(DepthKind::camera, size.width, size.height, random, (1 << settings.bit_depth) - 1));
  const Memory scratch(tool.scratch_size(size.width, size.height, settings.context));
  const auto frame = std::make_shared<std::vector<std::uint8_t>>(
      tool.max_frame_size(size.width, size.height, coding));

  const auto encode = [=] {
    return tool.encode(map->view(), frame->data(), frame->size(), coding, scratch,
                       settings.context);
  };
  PELNET_TRY_VALUE(bytes, encode());
  const auto decode = [=] {
    return tool.decode(frame->data(), bytes, map->view(), scratch, settings.context);
  };
  return Workload{size_text(size),
                  scratch.size(),
                  {{"encode", [encode] { return encode().status(); }}, {"decode", decode}}};
}

}  // namespace codecs

pelnet::Result<Prepare> create_depth_codec(const pelnet::Model* model) {
  PELNET_TRY_VALUE(tool, pelnet::DepthCodec::create(*model));
  return Prepare([tool](const Settings& settings) { return codecs::prepare(tool, settings); });
}

pelnet::Result<Prepare> create_image_codec(const pelnet::Model* model) {
  PELNET_TRY_VALUE(tool, pelnet::ImageCodec::create(*model));
  return Prepare([tool](const Settings& settings) { return codecs::prepare(tool, settings); });
}

}  // namespace check
