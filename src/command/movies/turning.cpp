#include "command/movies/turning.hpp"

#include <utility>

#include "command/io/codecs.hpp"
#include "command/movies/samples.hpp"
#include "command/movies/versions.hpp"

namespace pelnet::movies {

bool can_turn(const AVFrame& frame, int orientation) {
  for (const AVFrameSideDataType type : {AV_FRAME_DATA_STEREO3D, AV_FRAME_DATA_SPHERICAL}) {
    if (av_frame_get_side_data(&frame, type) != nullptr) return false;
  }
  if (fields_of(frame) != Fields::progressive) return false;
  const io::Layout layout = format_of(frame.format, frame.width, frame.height).value().layout;
  const bool chroma_is_square = layout != io::Layout::yuv422 && layout != io::Layout::yuv411;
  return chroma_is_square || !io::is_transposed(orientation);
}

Owned<AVFrame> upright_properties(const AVFrame& frame, int orientation) {
  Owned<AVFrame> upright = own(av_frame_alloc());
  if (av_frame_copy_props(upright.get(), &frame) < 0) throw std::bad_alloc();
  av_frame_remove_side_data(upright.get(), AV_FRAME_DATA_DISPLAYMATRIX);
  upright->format = frame.format;
  upright->width = frame.width;
  upright->height = frame.height;
  if (io::is_transposed(orientation)) {
    std::swap(upright->width, upright->height);
    if (frame.sample_aspect_ratio.num != 0)
      upright->sample_aspect_ratio = av_inv_q(frame.sample_aspect_ratio);
  }
  return upright;
}

}  // namespace pelnet::movies
