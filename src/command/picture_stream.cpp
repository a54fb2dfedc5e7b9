#include "command/picture_stream.hpp"

#include <algorithm>
#include <memory>

#include "command/io/failure.hpp"
#include "command/models.hpp"
#include "pelnet/tools/image_codec.hpp"

namespace pelnet::cli {
namespace {

/// The memory is not cleared, so a damaged stream touches only the pages that it reaches.
template <class T>
std::unique_ptr<T[]> untouched(std::size_t count) {
  return std::unique_ptr<T[]>(new T[count]);
}

}  // namespace

io::Frame decompress_picture(io::Input& input, std::optional<Model> model, const Context& context) {
  const io::Bytes stream = io::read_bytes(input);
  const ImageInfo info = io::check(read_image_info(stream.data(), stream.size()), input.name());
  input.check_size(info.width, info.height);
  if (!model) model = find_model(info.model_hash, "image_");
  if (!model) input.fail("its model is not among the shipped ones; give it with --model");
  const ImageCodec codec = io::check(ImageCodec::create(*model), model->name());

  const io::Format format{info.width, info.height,
                          info.planes == 1 ? io::Layout::grey : io::Layout::rgb};
  const auto samples = untouched<std::uint8_t>(format.bytes());
  const std::ptrdiff_t pixels = std::ptrdiff_t{info.width} * info.height;
  Picture<std::uint8_t> picture;
  for (int p = 0; p < info.planes; ++p)
    picture.planes[p] = {samples.get() + p * pixels, info.width, info.width, info.height};
  {  // The scratch memory is freed before the frame takes its own.
    const std::size_t size = codec.scratch_size(info.width, info.height, context);
    const auto scratch = untouched<std::byte>(size);
    io::check(
        codec.decompress(stream.data(), stream.size(), picture, {scratch.get(), size}, context),
        input.name());
  }
  io::Frame frame(format);
  for (int p = 0; p < info.planes; ++p)
    std::copy_n(picture.planes[p].data, pixels, frame.planes[p].data.begin());
  return frame;
}

}  // namespace pelnet::cli
