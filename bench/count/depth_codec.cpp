// The job of the depth codec, without loss.
#include <cstdio>

#include "count.hpp"
#include "pelnet/tools/depth_codec.hpp"

namespace bench::count {
namespace {

/// Reads the task's file. Without one, it returns the scene as a sensor's millimetres, which come
/// in steps, and with holes.
std::vector<std::uint16_t> depth_map(const Task& task) {
  const std::vector<std::uint8_t> levels = scene(task.size.width, task.size.height);
  std::vector<std::uint16_t> map(levels.size());
  if (task.frames_file.empty()) {
    for (std::size_t i = 0; i < map.size(); ++i) {
      const bool is_hole = levels[i] < 58;
      map[i] = static_cast<std::uint16_t>(is_hole ? 0 : 500 + levels[i] / 4 * 7);
    }
    return map;
  }
  std::FILE* const file = std::fopen(task.frames_file.c_str(), "rb");
  if (file == nullptr) fail("cannot open " + task.frames_file);
  const std::size_t read = std::fread(map.data(), sizeof map[0], map.size(), file);
  std::fclose(file);
  if (read != map.size()) fail("the file has too few samples");
  return map;
}

void count_depth_codec(const Task& task) {
  const int width = task.size.width;
  const int height = task.size.height;
  const auto codec = checked(pelnet::DepthCodec::create(model(task.model)));
  std::vector<std::byte> scratch(codec.scratch_size(width, height, task.context));
  const std::vector<std::uint16_t> map = depth_map(task);
  std::vector<std::uint16_t> decoded(map.size());
  std::vector<std::uint8_t> frame(codec.max_frame_size(width, height));
  const pelnet::Plane<const std::uint16_t> in{map.data(), width, width, height};
  const pelnet::Plane<std::uint16_t> out{decoded.data(), width, width, height};

  count_call("encode", task.samples(), "sample", [&] {
    frame.resize(checked(codec.encode(in, frame.data(), frame.size(), {}, scratch, task.context)));
    return pelnet::Status();
  });
  count_call("decode", task.samples(), "sample",
             [&] { return codec.decode(frame.data(), frame.size(), out, scratch, task.context); });
  if (decoded != map) fail("the decoded map differs");
  print_hash(frame);
}

[[maybe_unused]] const bool depth_codec_added = add_job("depth_codec", count_depth_codec);

}  // namespace
}  // namespace bench::count
