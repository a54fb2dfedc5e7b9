#include "command/demo/video.hpp"

#include <algorithm>
#include <chrono>

#include "command/clip_filter.hpp"
#include "command/coding.hpp"
#include "command/command.hpp"
#include "command/demo/clip.hpp"
#include "command/io/colour.hpp"
#include "command/mean_psnr.hpp"
#include "command/models.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::cli {
namespace {

using Clip = std::vector<io::Frame>;

constexpr const char* clip_name = "rendered clip";
constexpr int coding_qp = 38;  // It is coarse enough for the noise to be seen.

/// Returns the clip as the example codec decodes it. The codec uses no learned tool.
Clip code_clip(const Clip& source, const Context& context) {
  codec::Header header;
  header.width = source[0].format.width;
  header.height = source[0].format.height;
  header.chroma = true;
  header.qp = coding_qp;
  header.metadata = metadata_of(source[0]);
  Clip decoded;
  const auto drop_bytes = [](const codec::Bytes& /*stream*/) {};
  const auto keep_picture = [&](const codec::EncodedPicture& picture) {
    decoded.push_back(to_frame(picture.reconstruction, header, picture.metadata));
  };
  codec::Encoder encoder =
      check(codec::Encoder::create(header, {}, {drop_bytes, keep_picture}, context));
  for (const io::Frame& frame : source) check(encoder.push(frame.picture()));
  check(encoder.finish());
  return decoded;
}

struct Filtered {
  Clip clip;
  QpReport qps;
  double milliseconds_a_frame = 0;
};

/// The filter is not told the QP.
Filtered filter_clip(const Clip& decoded, const Context& context) {
  const VideoFilter filter = check(VideoFilter::create(find_model(default_model("video_filter"))));
  VideoOptions options;
  options.delay = filter.useful_delay();
  ClipFilter stream(filter, options, context, clip_name);

  Filtered result;
  io::Frame out = decoded[0];
  const auto keep_output = [&] {
    result.clip.push_back(out);
    result.qps.add(stream.qp(), /*from_stream=*/false);
  };
  const auto start = std::chrono::steady_clock::now();
  for (const io::Frame& frame : decoded) {
    if (stream.push(frame, std::nullopt, out)) keep_output();
  }
  while (stream.flush(out)) keep_output();
  const std::chrono::duration<double, std::milli> taken = std::chrono::steady_clock::now() - start;
  result.milliseconds_a_frame = taken.count() / static_cast<double>(decoded.size());
  return result;
}

double luma_psnr(const Clip& source, const Clip& test) {
  const io::Format& format = source[0].format;
  MeanPsnr mean;
  for (std::size_t i = 0; i < source.size(); ++i) {
    const Distortion error =
        check(distortion(source[i].planes[0].view(), test[i].planes[0].view()));
    const double decibels = psnr(error.mse(), format.bit_depth);
    mean.add(decibels, format.width * format.height, format.bit_depth);
  }
  return mean.value();
}

/// Enlarges the same part of each frame, and lays the parts side by side on white.
io::Frame side_by_side(const Clip& frames) {
  constexpr Rect part{66, 36, 144, 104};
  constexpr int zoom = 2;
  constexpr int gap = 6;
  constexpr int pitch = part.width * zoom + gap;
  const int width = static_cast<int>(frames.size()) * pitch - gap;
  io::Frame picture({width, part.height * zoom, io::Layout::rgb, 8});
  for (io::Samples& plane : picture.planes) std::fill(plane.data.begin(), plane.data.end(), 255);

  int left = 0;
  for (const io::Frame& frame : frames) {
    const io::Frame rgb = io::to_rgb(frame);
    for (int p = 0; p < 3; ++p) {
      const Plane<const std::uint16_t> from = rgb.planes[p].view();
      for (int y = 0; y < part.height * zoom; ++y) {
        for (int x = 0; x < part.width * zoom; ++x)
          picture.planes[p].view().at(left + x, y) = from.at(part.x + x / zoom, part.y + y / zoom);
      }
    }
    left += pitch;
  }
  return picture;
}

}  // namespace

io::Frame show_video_filter(std::FILE* to, const Context& context) {
  const Clip source = render_clip();
  const Clip decoded = code_clip(source, context);
  const Filtered filtered = filter_clip(decoded, context);

  const double before = luma_psnr(source, decoded);
  const double after = luma_psnr(source, filtered.clip);
  std::fprintf(to, "%s: %zu frames of %s, after the example codec at QP %d\n", clip_name,
               source.size(), size_text(source[0].format).c_str(), coding_qp);
  std::fprintf(to, "  the video filter finds %s\n", filtered.qps.text(/*weighed=*/false).c_str());
  std::fprintf(to, "  luma PSNR: %.2f dB decoded, %.2f dB filtered (%+.2f dB)\n", before, after,
               after - before);
  std::fprintf(to, "  mean time: %.1f ms a frame (%s)\n", filtered.milliseconds_a_frame,
               name(context.isa == Isa::automatic ? best_isa() : context.isa));

  const std::size_t middle = source.size() / 2;
  return side_by_side({source[middle], decoded[middle], filtered.clip[middle]});
}

}  // namespace pelnet::cli
