#include "command/movies/samples.hpp"

extern "C" {
#include <libavutil/video_enc_params.h>
}

#include <algorithm>
#include <cmath>
#include <cstring>

#include "command/movies/versions.hpp"
#include "pelnet/tools/filter_qp.hpp"

namespace pelnet::movies {
namespace {

const AVPixFmtDescriptor& describe(int pixel_format) {
  return *av_pix_fmt_desc_get(static_cast<AVPixelFormat>(pixel_format));
}

bool has_flag(const AVPixFmtDescriptor& pixels, std::uint64_t flag) {
  return (pixels.flags & flag) != 0;
}

void read_row(const AVFrame& frame, int component, int y, int count, std::uint16_t* to) {
  const std::uint8_t* planes[4] = {frame.data[0], frame.data[1], frame.data[2], frame.data[3]};
  av_read_image_line(to, planes, frame.linesize, &describe(frame.format), 0, y, component, count,
                     /*read_pal_component=*/0);
}

/// Reads red, green, blue or alpha through the frame's palette.
void read_through_palette(const AVFrame& frame, int component, io::Samples& plane) {
  constexpr int shifts[] = {16, 8, 0, 24};
  const auto* const palette = reinterpret_cast<const std::uint32_t*>(frame.data[1]);
  for (int y = 0; y < plane.height; ++y) read_row(frame, 0, y, plane.width, plane.view().row(y));
  for (std::uint16_t& sample : plane.data)
    sample = static_cast<std::uint16_t>(palette[sample] >> shifts[component] & 0xff);
}

/// Reads one component. FFmpeg's last one is alpha too.
void read_component(const AVFrame& frame, int component, const io::Format& format,
                    io::Samples& plane) {
  const AVPixFmtDescriptor& pixels = describe(frame.format);
  if (has_flag(pixels, AV_PIX_FMT_FLAG_PAL)) return read_through_palette(frame, component, plane);

  // Chroma that is coarser than the plane's is repeated.
  const bool chroma = format.plane_count() == 3 && (component == 1 || component == 2);
  const int coarser_x = chroma ? pixels.log2_chroma_w - format.shift_x(1) : 0;
  const int coarser_y = chroma ? pixels.log2_chroma_h - format.shift_y(1) : 0;
  for (int y = 0; y < plane.height; ++y) {
    std::uint16_t* const row = plane.view().row(y);
    read_row(frame, component, y >> coarser_y, io::subsample(plane.width, coarser_x), row);
    if (coarser_x == 0) continue;
    for (int x = plane.width - 1; x > 0; --x) row[x] = row[x >> coarser_x];
  }

  const int own_peak = (1 << pixels.comp[component].depth) - 1;
  if (own_peak == format.peak()) return;
  for (std::uint16_t& sample : plane.data) {
    const int value = frame.format == AV_PIX_FMT_MONOWHITE ? own_peak - sample : sample;
    sample = static_cast<std::uint16_t>((value * format.peak() + own_peak / 2) / own_peak);
  }
}

void write_component(const io::Samples& plane, int component, AVFrame& to) {
  for (int y = 0; y < plane.height; ++y) {
    av_write_image_line(plane.view().row(y), to.data, to.linesize, &describe(to.format), 0, y,
                        component, plane.width);
  }
}

io::Samples read_alpha(const AVFrame& frame, const io::Format& format) {
  io::Samples alpha(frame.width, frame.height);
  read_component(frame, format.plane_count(), format, alpha);
  return alpha;
}

/// MPEG-2, and the codecs that share its quantisers such as MPEG-4, have no deblocking filter.
bool is_deblocked(const AVFrame& frame) {
  const AVFrameSideData* const data =
      av_frame_get_side_data(&frame, AV_FRAME_DATA_VIDEO_ENC_PARAMS);
  return data == nullptr ||
         reinterpret_cast<const AVVideoEncParams*>(data->data)->type != AV_VIDEO_ENC_PARAMS_MPEG2;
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
const char* interlacing_of(Fields fields) {
  if (fields == Fields::progressive) return "p";
  return fields == Fields::top_first ? "t" : "b";
}

io::Tags frame_tags(const AVFrame& frame, AVRational rate, io::Layout layout) {
  const auto ratio = [](AVRational r) {
    return std::to_string(r.num) + ":" + std::to_string(r.num != 0 ? r.den : 0);
  };
  io::Tags tags;
  tags.stream = " F" + ratio(rate) + " I" + interlacing_of(fields_of(frame)) + " A" +
                ratio(frame.sample_aspect_ratio);
  if (layout == io::Layout::rgb) return tags;
  tags.matrix = matrix_of(frame);
  if (frame.color_range == AVCOL_RANGE_JPEG) tags.range = io::Range::full;
  if (frame.color_range == AVCOL_RANGE_MPEG) tags.range = io::Range::limited;
  if (frame.chroma_location == AVCHROMA_LOC_LEFT) tags.siting = io::Siting::left;
  if (frame.chroma_location == AVCHROMA_LOC_TOPLEFT) tags.siting = io::Siting::top_left;
  return tags;
}

}  // namespace

bool has_alpha(int pixel_format) { return has_flag(describe(pixel_format), AV_PIX_FMT_FLAG_ALPHA); }

std::optional<io::Format> format_of(int pixel_format, int width, int height) {
  const AVPixFmtDescriptor& pixels = describe(pixel_format);
  constexpr std::uint64_t unsupported =
      AV_PIX_FMT_FLAG_HWACCEL | AV_PIX_FMT_FLAG_BAYER | AV_PIX_FMT_FLAG_FLOAT;
  const int depth = std::max(pixels.comp[0].depth, 8);
  const bool xyz = std::string_view(pixels.name).substr(0, 3) == "xyz";
  if (has_flag(pixels, unsupported) || xyz || depth > 16) return {};
  if (has_flag(pixels, AV_PIX_FMT_FLAG_RGB | AV_PIX_FMT_FLAG_PAL))
    return io::Format{width, height, io::Layout::rgb, depth};
  if (pixels.nb_components < 3) return io::Format{width, height, io::Layout::grey, depth};
  // The first layout that is at least as fine in both directions is taken.
  for (const io::Layout layout : {io::Layout::yuv420, io::Layout::yuv411, io::Layout::yuv422}) {
    const io::Format format{width, height, layout, depth};
    if (format.shift_x(1) <= pixels.log2_chroma_w && format.shift_y(1) <= pixels.log2_chroma_h)
      return format;
  }
  return io::Format{width, height, io::Layout::yuv444, depth};
}

bool is_exact(int pixel_format) {
  const AVPixFmtDescriptor& pixels = describe(pixel_format);
  const std::optional<io::Format> format = format_of(pixel_format, 1, 1);
  if (!format || has_flag(pixels, AV_PIX_FMT_FLAG_PAL)) return false;
  for (int c = 0; c < pixels.nb_components; ++c) {
    if (pixels.comp[c].depth != format->bit_depth) return false;
  }
  return format->shift_x(1) == pixels.log2_chroma_w && format->shift_y(1) == pixels.log2_chroma_h;
}

bool is_translucent(const AVFrame& frame) {
  const std::optional<io::Format> format = format_of(frame.format, frame.width, frame.height);
  if (!format || !has_alpha(frame.format)) return false;
  const io::Samples alpha = read_alpha(frame, *format);
  return *std::min_element(alpha.data.begin(), alpha.data.end()) < format->peak();
}

io::Matrix matrix_of(const AVFrame& frame) {
  if (frame.colorspace == AVCOL_SPC_BT709) return io::Matrix::bt709;
  if (frame.colorspace == AVCOL_SPC_BT2020_NCL) return io::Matrix::bt2020;
  if (frame.colorspace == AVCOL_SPC_BT470BG || frame.colorspace == AVCOL_SPC_SMPTE170M)
    return io::Matrix::bt601;
  return io::Matrix::unstated;
}

void override_colour(AVFrame& frame, io::Matrix matrix, io::Range range) {
  const io::Layout layout = format_of(frame.format, frame.width, frame.height).value().layout;
  if (layout == io::Layout::rgb) return;
  if (range == io::Range::full) frame.color_range = AVCOL_RANGE_JPEG;
  if (range == io::Range::limited) frame.color_range = AVCOL_RANGE_MPEG;
  if (layout == io::Layout::grey || matrix == matrix_of(frame)) return;
  if (matrix == io::Matrix::bt601) frame.colorspace = AVCOL_SPC_SMPTE170M;
  if (matrix == io::Matrix::bt709) frame.colorspace = AVCOL_SPC_BT709;
  if (matrix == io::Matrix::bt2020) frame.colorspace = AVCOL_SPC_BT2020_NCL;
}

io::Frame from_libav(const AVFrame& frame, AVRational rate) {
  const io::Format format = format_of(frame.format, frame.width, frame.height).value();
  io::Frame result(format);
  for (int p = 0; p < format.plane_count(); ++p) read_component(frame, p, format, result.planes[p]);
  if (has_alpha(frame.format)) result.alpha = read_alpha(frame, format);
  result.tags = frame_tags(frame, rate, format.layout);
  result.tags.qp = qp_of(frame, format.bit_depth);
  result.tags.deblocked = is_deblocked(frame);
  return result;
}

void to_libav(const io::Frame& from, AVFrame& to) {
  // av_write_image_line only sets bits, so the buffers must be cleared first.
  for (const AVBufferRef* buffer : to.buf) {
    if (buffer != nullptr) std::memset(buffer->data, 0, static_cast<std::size_t>(buffer->size));
  }
  const int planes = from.format.plane_count();
  for (int p = 0; p < planes; ++p) write_component(from.planes[p], p, to);
  if (!has_alpha(to.format)) return;
  if (from.alpha.empty()) {
    const auto opaque = static_cast<std::uint16_t>(from.format.peak());
    write_component(io::Samples(to.width, to.height, opaque), planes, to);
  } else {
    write_component(from.alpha, planes, to);
  }
}

}  // namespace pelnet::movies
