// The QP to give a filter, from another codec's quantizer.
#pragma once

#include <algorithm>
#include <cstdint>
#include <iterator>

#include "pelnet/core/result.hpp"
#include "pelnet/tools/quantiser_step.hpp"

namespace pelnet {

/// The scales on which codecs state their quantizer.
enum class QuantizerScale {
  h264,       ///< The QP of H.264, HEVC or VVC, without the offset for bit depth, up to 51.
  vp9,        ///< The quantizer of libvpx, 0 to 63.
  av1,        ///< The quantizer of libaom, 0 to 63.
  vp9_index,  ///< The base_q_idx of a VP9 frame header, 0 to 255.
  av1_index,  ///< The base_q_idx of an AV1 frame header, 0 to 255.
};

namespace detail {

/// This table has the first base_q_idx that maps to each QP from 1 to 51, at 8, 10 and 12 bits.
/// VP9 and AV1 share their tables of AC steps, which are 8 times those of an orthonormal transform.
/// So an index gets the QP round(4 + 6 log2(step / 2^(bits - 5))). Streams that filter in the loop
/// depend on these numbers.
inline constexpr std::uint8_t first_index_of_qp[3][51] = {
    {1,   1,   1,   1,   2,   3,   4,   5,   7,   9,   10,  13,  15,  17,  20,  24,  27,
     32,  36,  41,  47,  54,  61,  70,  79,  89,  98,  105, 112, 121, 127, 134, 141, 147,
     154, 160, 167, 173, 179, 186, 192, 198, 204, 210, 216, 222, 228, 234, 240, 246, 252},
    {7,   7,   8,   10,  11,  12,  13,  14,  16,  18,  20,  22,  24,  26,  29,  32,  35,
     39,  43,  48,  53,  59,  66,  73,  82,  91,  99,  106, 113, 121, 127, 134, 141, 147,
     154, 160, 167, 173, 179, 186, 192, 198, 204, 210, 216, 222, 228, 234, 240, 246, 252},
    {9,   10,  11,  12,  13,  14,  16,  17,  19,  20,  22,  24,  26,  28,  31,  34,  37,
     41,  45,  49,  54,  60,  66,  74,  82,  92,  99,  106, 113, 121, 127, 134, 141, 147,
     154, 160, 167, 173, 179, 186, 192, 198, 204, 210, 216, 222, 228, 234, 240, 246, 252}};

/// Returns the base_q_idx that libvpx and libaom use for one of their 64 quantizers.
constexpr int index_of_quantizer(int quantizer) {
  if (quantizer == 63) return 255;
  if (quantizer == 62) return 249;
  return 4 * quantizer;
}

inline Status unknown_bit_depth(int bit_depth) {
  return Status(Error::invalid_argument, "this codec has no bit depth ", bit_depth);
}

inline Status check_quantizer(int quantizer, int least, int most) {
  if (quantizer >= least && quantizer <= most) return {};
  return Status(Error::invalid_argument, "quantizer ", quantizer, " is outside ", least, "..",
                most);
}

}  // namespace detail

/// Returns the QP on HEVC's scale whose quantiser step is nearest to that of `quantizer`.
inline Result<int> filter_qp(QuantizerScale scale, int quantizer, int bit_depth = 8) {
  if (scale == QuantizerScale::h264) {
    if (bit_depth < 8 || bit_depth > 14) return detail::unknown_bit_depth(bit_depth);
    PELNET_TRY(detail::check_quantizer(quantizer, -detail::step_octave * (bit_depth - 8), 51));
    return quantizer;
  }
  if (bit_depth != 8 && bit_depth != 10 && bit_depth != 12)
    return detail::unknown_bit_depth(bit_depth);
  const bool is_index = scale == QuantizerScale::vp9_index || scale == QuantizerScale::av1_index;
  PELNET_TRY(detail::check_quantizer(quantizer, 0, is_index ? 255 : 63));
  const int index = is_index ? quantizer : detail::index_of_quantizer(quantizer);
  // The QP is the number of entries that the index has reached.
  const auto& first_indices = detail::first_index_of_qp[(bit_depth - 8) / 2];
  const auto* const next =
      std::upper_bound(std::begin(first_indices), std::end(first_indices), index);
  return static_cast<int>(next - first_indices);
}

}  // namespace pelnet
