// The frame interpolator's adaptive separable convolution, against a plain reference.
#include <algorithm>

#include "check/kernels/kernel_check.hpp"
#include "pelnet/tools/interpolate/kernels/separable.hpp"

namespace check::separable_checks {

using namespace pelnet::detail;

constexpr int longest_row = 48;

/// Rounds a sum from Q12 and saturates it to 16 bits. It first wraps at 32 bits, as the kernel's
/// sums do. Only absurd taps reach that far.
int from_q12(std::int64_t sum) {
  return std::clamp<int>(static_cast<std::int32_t>(sum + 2048) >> 12, -32768, 32767);
}

/// The five taps of one picture at column `x`, from the four planes that start at `first_plane`.
void read_taps(const SeparableRow& row, int first_plane, int x, int picture,
               std::int64_t (&taps)[5]) {
  constexpr int centre = 2;
  taps[centre] = 4096;
  int plane = first_plane;
  for (const int t : {0, 1, 3, 4}) {
    taps[t] = half(row.kernels[plane * row.kernel_stride + x], picture);
    taps[centre] = std::clamp<std::int64_t>(taps[centre] - taps[t], -32768, 32767);
    ++plane;
  }
}

int filter_one_picture(const SeparableRow& row, int x, int picture) {
  std::int64_t horizontal[5];
  std::int64_t vertical[5];
  read_taps(row, 0, x, picture, horizontal);
  read_taps(row, 4, x, picture, vertical);
  std::int64_t sum = 0;
  for (int v = 0; v < 5; ++v) {
    const Word* const samples = row.samples + (v - 2) * row.sample_stride + x - 2;
    std::int64_t row_sum = 0;
    for (int h = 0; h < 5; ++h) row_sum += horizontal[h] * half(samples[h], picture);
    sum += vertical[v] * from_q12(row_sum);
  }
  return from_q12(sum);
}

void check_separable(const SeparableKernels& kernels, Random& random) {
  const int count = random.between(1, longest_row);
  const int stride = longest_row + 2 * separable_radius + random.between(0, 7);
  const int largest_tap = 32767 >> random.between(0, 6);
  Array<Word> samples(5 * stride);
  for (Word& word : samples)
    word = pair(extreme(random, -8192, 8191), extreme(random, -8192, 8191));
  Array<Word> taps(separable_planes * longest_row);
  for (Word& word : taps) {
    word = pair(extreme(random, -largest_tap, largest_tap),
                extreme(random, -largest_tap, largest_tap));
  }
  const SeparableRow row{&samples[2 * stride + 2], stride, taps.data(), longest_row, count};
  Array<Word> out(longest_row);
  Array<Word> shares(longest_row);
  kernels.filter(row, out.data(), shares.data());

  for (int x = 0; x < count; ++x) {
    const int share_offset = half(taps[(separable_planes - 1) * longest_row + x], 0);
    const std::int64_t share = std::clamp(8 * share_offset + 16384, 1, 32767);
    const std::int64_t mixed =
        share * filter_one_picture(row, x, 0) + (32768 - share) * filter_one_picture(row, x, 1);
    expect(out[x] == (mixed + 16384) >> 15 && shares[x] == share, "filter");
  }
}
const KernelCheck separable_check("interpolate/separable", /*rounds=*/12, check_separable);

}  // namespace check::separable_checks
