// The code of ../softmax.hpp, which includes it once for each ISA level.

/// Computes position `x` on plain numbers, since a processor without vectors is slow at packed
/// halves. It does nothing, and returns false, where saturating the scores could change the result.
template <class S>
bool softmax_of_position(const SoftmaxRow& row, int x) {
  using M = FixedMath<S>;
  const auto half_of = [](const Word* word, std::size_t half) PELNET_INLINE_LAMBDA {
    const auto* const bytes = reinterpret_cast<const unsigned char*>(portable::aligned(word));
    std::int16_t value = 0;
    std::memcpy(&value, bytes + half * sizeof value, sizeof value);
    return int{value};
  };
  const SoftmaxRow own = row;  // The compiler need not read a copy again after each store.
  const auto for_each_plane = [&](const auto& job) PELNET_INLINE_LAMBDA {
    const Word* scores = own.scores + x;
    const Word* offsets = own.offsets;
    // Otherwise GCC carries loads from one pass to the next, and extends their signs by shifts.
    PELNET_KEEP_IN_REGISTER(scores);
    PELNET_KEEP_IN_REGISTER(offsets);
    const std::ptrdiff_t end = own.planes * own.stride;
    std::ptrdiff_t out_at = x;
    for (std::ptrdiff_t at = 0; at != end; at += own.stride) {
      const auto score = [&](std::size_t half) PELNET_INLINE_LAMBDA {
        return half_of(scores + at, half) + half_of(offsets + at, half);
      };
      job(score(0), score(1), own.out[out_at]);
      out_at += own.out_stride;
    }
  };

  std::ptrdiff_t greatest = INT32_MIN;
  for_each_plane([&](int low, int high, Word& /*out*/) PELNET_INLINE_LAMBDA {
    greatest = std::max<std::ptrdiff_t>({greatest, low, high});
  });
  // A score that saturates downwards then lies below the range of exp2 either way.
  if (greatest > INT16_MAX || greatest < INT16_MIN / 2) return false;

  int sum = 0;
  for_each_plane([&](int low, int high, Word& out) PELNET_INLINE_LAMBDA {
    const int low_power = M::exp2_of_one(low - static_cast<int>(greatest));
    const int high_power = M::exp2_of_one(high - static_cast<int>(greatest));
    sum += low_power + high_power;
    out = low_power + (high_power << 16);
  });

  const Word reciprocal = S::sum_lanes(M::reciprocal(typename S::I(sum)));
  for_each_plane([&](int /*low*/, int /*high*/, Word& out) PELNET_INLINE_LAMBDA {
    const auto share = [&](std::size_t half) PELNET_INLINE_LAMBDA {
      return (half_of(&out, half) * reciprocal + q15_one / 2) >> 15;
    };
    out = share(0) + (share(1) << 16);
  });
  return true;
}

template <class S>
void fixed_softmax(const SoftmaxRow& row) {
  using I = typename S::I;
  using M = FixedMath<S>;
  const std::ptrdiff_t stride = row.stride;
  const std::ptrdiff_t out_stride = row.out_stride;
  const int planes = row.planes;
  const Word* const offsets = row.offsets;
  for (int x = 0; x < row.width; x += S::lanes) {
    if constexpr (S::lanes == 1) {
      if (softmax_of_position<S>(row, x)) continue;
    }
    const Word* const scores = row.scores + x;
    Word* const out = row.out + x;
    const auto score = [&](int p) PELNET_INLINE_LAMBDA {
      return S::add16(S::load(scores + p * stride), I(offsets[p * stride]));
    };
    // The greatest score is subtracted from all, since exp2 takes nothing above 0.
    I greatest = score(0);
    for (int p = 1; p < planes; ++p) greatest = S::max16(greatest, score(p));
    greatest = S::max(WordHalves<S>::low(greatest), greatest >> 16);
    greatest = S::pack16(greatest, greatest);

    I sum(0);
    for (int p = 0; p < planes; ++p) {
      const I powers = M::exp2(S::subtract16(score(p), greatest));
      sum = S::widen(sum, powers);
      S::store(out + p * out_stride, powers);
    }

    const I reciprocal = M::reciprocal(sum);
    const I in_both_halves = reciprocal | (reciprocal << 16);
    for (int p = 0; p < planes; ++p) {
      Word* const plane = out + p * out_stride;
      S::store(plane, S::multiply16(S::load(plane), in_both_halves));
    }
  }
}

template <class S = Tag>
constexpr SoftmaxKernels make_table(SoftmaxKernels* /*kind*/, Level /*level*/) {
  return {fixed_softmax<S>};
}
