#include "command/movies/samples.hpp"

#include <cmath>
#include <cstring>

#include "pelnet/tools/filter_qp.hpp"

namespace pelnet::movies {
namespace {

const AVPixFmtDescriptor& describe(int pixel_format) {
  return *av_pix_fmt_desc_get(static_cast<AVPixelFormat>(pixel_format));
}

/// Calls `visit(plane, component)`. Alpha is FFmpeg's last component too.
template <class Frame, class Visit>
void each_component(Frame& frame, const Visit& visit) {
  const int planes = frame.format.plane_count();
  for (int p = 0; p < planes; ++p) visit(frame.planes[p], p);
  if (!frame.alpha.empty()) visit(frame.alpha, planes);
}

/// Returns the frame's mean QP on HEVC's scale, if the decoder exported its quantisers.
std::optional<int> qp_of(const AVFrame& frame, int bit_depth) {
  const AVFrameSideData* const data =
      av_frame_get_side_data(&frame, AV_FRAME_DATA_VIDEO_ENC_PARAMS);
  if (data == nullptr) return {};
  auto* const parameters = reinterpret_cast<AVVideoEncParams*>(data->data);
  double sum = 0;
  double area = 0;
  for (unsigned i = 0; i < parameters->nb_blocks; ++i) {
    const AVVideoBlockParams& block = *av_video_enc_params_block(parameters, i);
    sum += 1.0 * block.delta_qp * block.w * block.h;
    area += 1.0 * block.w * block.h;
  }
  const double mean = parameters->qp + (area > 0 ? sum / area : 0);
  const auto whole = [](double value) { return static_cast<int>(std::lround(value)); };
  if (parameters->type == AV_VIDEO_ENC_PARAMS_H264) return whole(mean) - 6 * (bit_depth - 8);
  // MPEG-2's scale is the step itself.
  if (parameters->type == AV_VIDEO_ENC_PARAMS_MPEG2 && mean >= 1)
    return whole(4 + 6 * std::log2(mean));
  if (parameters->type != AV_VIDEO_ENC_PARAMS_VP9) return {};
  const Result<int> qp =
      filter_qp(QuantizerScale::vp9_index, std::clamp(whole(mean), 0, 255), bit_depth);
  return qp ? std::optional(*qp) : std::nullopt;
}

/// Returns the value of Y4M's I tag: top field first, bottom field first, or progressive.
const char* interlacing_of(AVFieldOrder order) {
  if (order == AV_FIELD_TT || order == AV_FIELD_TB) return "t";
  if (order == AV_FIELD_BB || order == AV_FIELD_BT) return "b";
  return "p";
}

io::Tags tags_of(const AVFrame& frame, const AVStream& stream, AVRational rate) {
  const auto ratio = [](AVRational r) {
    return std::to_string(r.num) + ":" + std::to_string(r.num != 0 ? r.den : 0);
  };
  const char* const fields = interlacing_of(stream.codecpar->field_order);
  const AVRational aspect =
      stream.sample_aspect_ratio.num != 0 ? stream.sample_aspect_ratio : frame.sample_aspect_ratio;
  io::Tags tags;
  tags.stream = " F" + ratio(rate) + " I" + fields + " A" + ratio(aspect);
  if ((describe(frame.format).flags & AV_PIX_FMT_FLAG_RGB) != 0) return tags;
  if (frame.colorspace == AVCOL_SPC_BT709) tags.matrix = io::Matrix::bt709;
  if (frame.colorspace == AVCOL_SPC_BT2020_NCL) tags.matrix = io::Matrix::bt2020;
  if (frame.colorspace == AVCOL_SPC_BT470BG || frame.colorspace == AVCOL_SPC_SMPTE170M)
    tags.matrix = io::Matrix::bt601;
  if (frame.color_range == AVCOL_RANGE_JPEG) tags.range = io::Range::full;
  if (frame.color_range == AVCOL_RANGE_MPEG) tags.range = io::Range::limited;
  if (frame.chroma_location == AVCHROMA_LOC_LEFT) tags.siting = io::Siting::left;
  if (frame.chroma_location == AVCHROMA_LOC_TOPLEFT) tags.siting = io::Siting::top_left;
  return tags;
}

}  // namespace

bool has_alpha(int pixel_format) { return describe(pixel_format).nb_components % 2 == 0; }

std::optional<io::Format> format_of(int pixel_format, int width, int height) {
  const AVPixFmtDescriptor& pixels = describe(pixel_format);
  constexpr std::uint64_t unsupported =
      AV_PIX_FMT_FLAG_PAL | AV_PIX_FMT_FLAG_HWACCEL | AV_PIX_FMT_FLAG_BAYER | AV_PIX_FMT_FLAG_FLOAT;
  const int depth = pixels.comp[0].depth;
  if ((pixels.flags & unsupported) != 0 || depth < 8 || depth > 16) return {};
  for (int c = 0; c < pixels.nb_components; ++c) {
    if (pixels.comp[c].depth != depth) return {};
  }
  if (pixels.nb_components < 3) return io::Format{width, height, io::Layout::grey, depth};
  if ((pixels.flags & AV_PIX_FMT_FLAG_RGB) != 0)
    return io::Format{width, height, io::Layout::rgb, depth};
  for (const io::Layout layout :
       {io::Layout::yuv420, io::Layout::yuv422, io::Layout::yuv444, io::Layout::yuv411}) {
    const io::Format format{width, height, layout, depth};
    if (format.shift_x(1) == pixels.log2_chroma_w && format.shift_y(1) == pixels.log2_chroma_h)
      return format;
  }
  return {};
}

io::Frame from_libav(const AVFrame& frame, const AVStream& stream, AVRational rate) {
  io::Frame result(format_of(frame.format, frame.width, frame.height).value());
  if (has_alpha(frame.format)) result.alpha = io::Samples(frame.width, frame.height);
  const std::uint8_t* planes[4] = {frame.data[0], frame.data[1], frame.data[2], frame.data[3]};
  each_component(result, [&](io::Samples& plane, int component) {
    for (int y = 0; y < plane.height; ++y)
      av_read_image_line(plane.view().row(y), planes, frame.linesize, &describe(frame.format), 0, y,
                         component, plane.width, 0);
  });
  result.tags = tags_of(frame, stream, rate);
  result.tags.qp = qp_of(frame, result.format.bit_depth);
  return result;
}

void to_libav(const io::Frame& from, AVFrame& to) {
  // av_write_image_line only sets bits, so the buffers must be cleared first.
  for (const AVBufferRef* buffer : to.buf) {
    if (buffer != nullptr) std::memset(buffer->data, 0, static_cast<std::size_t>(buffer->size));
  }
  each_component(from, [&](const io::Samples& plane, int component) {
    for (int y = 0; y < plane.height; ++y)
      av_write_image_line(plane.view().row(y), to.data, to.linesize, &describe(to.format), 0, y,
                          component, plane.width);
  });
}

}  // namespace pelnet::movies
