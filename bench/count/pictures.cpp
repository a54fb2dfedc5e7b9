// The jobs of the other picture tools, on 8-bit samples.
#include "count.hpp"
#include "pelnet/tools/atlas_filter.hpp"
#include "pelnet/tools/image_codec.hpp"
#include "pelnet/tools/interpolate.hpp"
#include "pelnet/tools/padder.hpp"

namespace bench::count {
namespace {

void count_interpolator(const Task& task) {
  constexpr int motion = 5;
  const auto tool = checked(pelnet::FrameInterpolator::create(model(task.model)));
  std::vector<std::byte> scratch(tool.scratch_size(task.context));
  const Frame first(task.size, 0);
  const Frame second(task.size, motion);
  const Frame out(task.size, 0);
  count_call("apply", task.samples(), "sample",
             [&] { return tool.apply(first.view, second.view, out.view, scratch, task.context); });
  print_hash(out.samples);
}

void count_image_codec(const Task& task) {
  constexpr int quality = 4;
  const auto [width, height] = task.size;
  const auto codec = checked(pelnet::ImageCodec::create(model(task.model)));
  std::vector<std::byte> scratch(codec.scratch_size(width, height, task.context));
  std::vector<std::uint8_t> samples = scene(width, 3 * height);
  std::vector<std::uint8_t> stream(samples.size());
  pelnet::Picture<std::uint8_t> picture;
  for (int p = 0; p < 3; ++p)
    picture.planes[p] = {samples.data() + std::ptrdiff_t{p} * width * height, width, width, height};

  std::size_t bytes = 0;
  count_call("compress", task.samples(), "pixel", [&] {
    bytes = checked(
        codec.compress(picture, stream.data(), stream.size(), quality, scratch, task.context));
    return pelnet::Status();
  });
  count_call("decompress", task.samples(), "pixel", [&] {
    return codec.decompress(stream.data(), bytes, picture, scratch, task.context);
  });
  print_hash(samples);
}

void count_atlas_filter(const Task& task) {
  constexpr int qp = 42;
  const auto tool = checked(pelnet::AtlasFilter::create(model(task.model)));
  std::vector<std::byte> scratch(tool.scratch_size(task.context));
  Patches atlas(task.size);
  count_call("apply", task.samples(), "sample", [&] {
    return tool.apply(atlas.picture(atlas.in), atlas.mask(), atlas.picture(atlas.out), {}, qp,
                      scratch, task.context);
  });
  print_hash(atlas.out);
}

/// Padding computes in float, and no decoder repeats it. So it has no hash.
void count_padder(const Task& task) {
  constexpr int qp = 32;
  const auto tool = checked(pelnet::Padder::create(model(task.model)));
  std::vector<std::byte> scratch(
      tool.scratch_size(task.size.width, task.size.height, task.context));
  Patches atlas(task.size);
  count_call("pad", task.samples(), "sample", [&] {
    return tool.pad(atlas.picture(atlas.in), atlas.mask(), atlas.picture(atlas.out), qp, scratch,
                    task.context);
  });
}

[[maybe_unused]] const bool pictures_added[] = {
    add_job("interpolate", count_interpolator), add_job("image_codec", count_image_codec),
    add_job("atlas_filter", count_atlas_filter), add_job("pad_policy", count_padder)};

}  // namespace
}  // namespace bench::count
