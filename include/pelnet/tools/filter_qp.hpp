// The QP to give a filter, from another codec's quantizer.
#pragma once

#include <algorithm>
#include <cstdint>
#include <iterator>

#include "pelnet/core/result.hpp"

namespace pelnet {

enum class QuantizerScale {
  h264,       ///< QP without the offset for bit depth, up to 51; HEVC's and VVC's is the same
  vp9,        ///< libvpx's quantizer, 0 to 63
  av1,        ///< libaom's quantizer, 0 to 63
  vp9_index,  ///< the frame header's base_q_idx, 0 to 255
  av1_index,
};

namespace detail {

/// The first index that maps to each QP from 1 to 51, at 8, 10 and 12 bits. VP9 and AV1 share their
/// tables of AC steps, which are 8 times an orthonormal transform's, so an index gets the QP
/// round(4 + 6 log2(step / 2^(bits - 5))). Streams that filter in the loop depend on these.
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

/// As both libraries spread their 64 quantizers over the indices.
constexpr int index_of_quantizer(int quantizer) {
  return quantizer == 63 ? 255 : quantizer == 62 ? 249 : 4 * quantizer;
}

}  // namespace detail

/// The QP on HEVC's scale whose quantiser step is nearest to that of `quantizer`.
inline Result<int> filter_qp(QuantizerScale scale, int quantizer, int bit_depth = 8) {
  const bool h264 = scale == QuantizerScale::h264;
  const bool index = scale == QuantizerScale::vp9_index || scale == QuantizerScale::av1_index;
  if (bit_depth < 8 || bit_depth > (h264 ? 14 : 12) || (!h264 && bit_depth % 2 != 0))
    return Status(Error::invalid_argument, "this codec has no bit depth ", bit_depth);
  const int least = h264 ? -6 * (bit_depth - 8) : 0, most = h264 ? 51 : index ? 255 : 63;
  if (quantizer < least || quantizer > most)
    return Status(Error::invalid_argument, "quantizer ", quantizer, " is outside ", least, "..",
                  most);
  if (h264) return quantizer;
  const auto& firsts = detail::first_index_of_qp[(bit_depth - 8) / 2];
  const int at = index ? quantizer : detail::index_of_quantizer(quantizer);
  return static_cast<int>(std::upper_bound(std::begin(firsts), std::end(firsts), at) - firsts);
}

}  // namespace pelnet
