// The settings of the depth encoder, and the header that they give a frame.
#pragma once

#include <cstring>
#include <type_traits>

#include "pelnet/tools/depth_codec/encoder.hpp"

namespace pelnet {

/// By default a map is coded without loss.
struct DepthSettings {
  /// No sample comes back further off than the larger of these two bounds. The first counts units,
  /// or steps for floats. The second is a share of the sample's value, such as 0.005, and below 1.
  int max_error = 0;
  double max_relative_error = 0;
  /// This is the size of a unit, such as 0.001 for millimetres in a map of metres. Floats need it,
  /// and are rounded to it before the bound applies. With whole numbers it is only recorded.
  float step = 0;
  /// This is 8 to 16, or 0 for all that the samples' type holds.
  int bit_depth = 0;
  /// A frame can use as many threads as it has stripes, and each costs some hundred bytes. This is
  /// at most 256, or 0 to choose by the map's size.
  int stripes = 0;
  /// The frame carries up to 65,535 bytes for the host, such as a time or the camera's intrinsics.
  const void* metadata = nullptr;
  std::size_t metadata_size = 0;
};

namespace detail::pld {

inline Status check_bound(const DepthSettings& settings) {
  if (settings.max_error < 0 || settings.max_error > UINT16_MAX) {
    return Status(Error::invalid_argument, "the bound ", settings.max_error, " is outside 0..",
                  UINT16_MAX);
  }
  // The bits of doubles from +0 up are in the order of their values, and any others are above
  // those. They are tested since -ffast-math may drop a test for NaN.
  constexpr std::uint64_t one = 0x3ff0000000000000;
  constexpr std::uint64_t minus_zero = std::uint64_t{1} << 63;
  std::uint64_t share = 0;
  std::memcpy(&share, &settings.max_relative_error, sizeof share);
  if (share < one || share == minus_zero) return {};
  return Status(Error::invalid_argument, "the relative bound must be at least 0 and below 1");
}

/// Returns the header of a map of samples T, without its model, sizes and checksum.
template <class T>
Result<Header> header_for(int width, int height, const DepthSettings& settings) {
  PELNET_TRY(check_map_size(width, height));
  PELNET_TRY(check_bound(settings));
  const int bit_depth = settings.bit_depth != 0 ? settings.bit_depth : deepest<T>;
  if (bit_depth < 8 || bit_depth > deepest<T>)
    return Status(Error::invalid_argument, "bit depth ", bit_depth, " is outside 8..", deepest<T>);
  if (settings.stripes < 0 || settings.stripes > most_stripes)
    return Status(Error::invalid_argument, settings.stripes, " stripes are outside 0..",
                  most_stripes);
  if (settings.metadata_size > most_metadata ||
      (settings.metadata_size > 0 && settings.metadata == nullptr))
    return Status(Error::invalid_argument, "the metadata is null, or over ", most_metadata,
                  " bytes");

  Header header{};
  std::memcpy(&header.step_bits, &settings.step, sizeof header.step_bits);
  if (!is_step(header.step_bits) && (header.step_bits != 0 || std::is_same_v<T, float>)) {
    return Status(
        Error::invalid_argument,
        "the step must be a positive number, such as 0.001 for millimetres in a map of metres");
  }
  std::memcpy(header.signature, signature, sizeof signature);
  header.version = format_version;
  header.width_less_1 = static_cast<std::uint16_t>(width - 1);
  header.height_less_1 = static_cast<std::uint16_t>(height - 1);
  header.bit_depth = static_cast<std::uint8_t>(bit_depth);
  header.stripes_less_1 =
      static_cast<std::uint8_t>(stripe_count(width, height, settings.stripes) - 1);
  header.metadata_size = static_cast<std::uint16_t>(settings.metadata_size);
  header.max_error = static_cast<std::uint16_t>(settings.max_error);
  // A decimal share such as 0.005 has no exact double. The nudge keeps it from losing a millionth.
  constexpr double nudge = 1e-9;
  const auto share = static_cast<std::uint32_t>(settings.max_relative_error * millionths + nudge);
  header.max_error_millionths = std::min<std::uint32_t>(share, millionths - 1);
  return header;
}

}  // namespace detail::pld
}  // namespace pelnet
