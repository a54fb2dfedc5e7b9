#include "fuzz/depth_codec.hpp"

#include <cstdlib>

#include "command/io/depth_maps.hpp"
#include "pelnet/tools/depth_codec.hpp"

namespace fuzz {

/// Larger maps are within the limits, but would starve the fuzzer.
constexpr std::size_t most_depth_samples = 96 * 96;

pelnet::Status decode_depth_frame(const pelnet::Model& model, std::vector<std::uint8_t> frame) {
  using namespace pelnet;
  PELNET_TRY_VALUE(info, read_depth_info(frame.data(), frame.size(), most_depth_samples));
  PELNET_TRY_VALUE(header, detail::pld::read_header(frame.data(), frame.size()));
  header.model_hash = model.hash();
  detail::pld::seal(header, frame.data());
  PELNET_TRY_VALUE(codec, DepthCodec::create(model));
  std::vector<std::byte> scratch(codec.scratch_size(info.width, info.height));
  std::vector<float> map(static_cast<std::size_t>(info.width * info.height));
  static_cast<void>(io::parse_notes({info.metadata, info.metadata + info.metadata_size}));
  return codec.decode(frame.data(), frame.size(),
                      Plane<float>{map.data(), info.width, info.width, info.height}, scratch);
}

pelnet::Status code_depth_map(const pelnet::Model& model, const std::string& bytes) {
  using namespace pelnet;
  PELNET_TRY_VALUE(codec, DepthCodec::create(model));
  const auto byte = [&](std::size_t at) {
    return at < bytes.size() ? static_cast<std::uint8_t>(bytes[at]) : 0;
  };
  const int width = 1 + byte(0) % 48;
  const int height = 1 + byte(1) % 48;
  const int percent = byte(2) < 100 ? byte(2) : 0;
  const DepthSettings settings{byte(3) % 8, percent / 100.0, 0, 8 + byte(4) % 9, byte(5) % 4};
  // Each further byte is a hole, or the change from the sample before.
  constexpr std::size_t first_sample = 7;
  const int scale = 1 + byte(6);
  std::vector<std::uint16_t> map(static_cast<std::size_t>(width * height));
  int depth = 0;
  for (std::size_t i = 0; i < map.size(); ++i) {
    const int change = byte(first_sample + i);
    depth = (depth + scale * (change - 128)) & ((1 << settings.bit_depth) - 1);
    map[i] = static_cast<std::uint16_t>(change == 0 ? 0 : depth);
  }

  std::vector<std::byte> scratch(codec.scratch_size(width, height));
  std::vector<std::uint8_t> frame(codec.max_frame_size(width, height, settings));
  std::vector<std::uint16_t> decoded(map.size());
  const auto plane = [&](auto& samples) {
    return Plane<std::uint16_t>{samples.data(), width, width, height};
  };
  const Result<std::size_t> size =
      codec.encode(plane(map), frame.data(), frame.size(), settings, scratch);
  if (!size || !codec.decode(frame.data(), *size, plane(decoded), scratch)) std::abort();
  for (std::size_t i = 0; i < map.size(); ++i) {
    const int bound = std::max(settings.max_error, map[i] * percent / 100);
    if (std::abs(decoded[i] - map[i]) > bound || (decoded[i] == 0) != (map[i] == 0)) std::abort();
  }
  return {};
}

pelnet::Status read_depth_maps(const std::string& bytes) {
  pelnet::io::DepthReader reader(pelnet::io::Input("the input", bytes));
  pelnet::io::DepthMap map;
  while (reader.read(map)) {
    if (map.units.size() + map.floats.size() != static_cast<std::size_t>(map.width * map.height))
      std::abort();
  }
  return {};
}

}  // namespace fuzz
