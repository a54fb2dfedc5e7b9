// Checks the kernels of the operators that have no learned weights against plain references.
#include <cmath>
#include <numeric>

#include "check/kernels/kernel_check.hpp"
#include "pelnet/kernels/lines.hpp"
#include "pelnet/kernels/matmul.hpp"
#include "pelnet/kernels/pointwise.hpp"
#include "pelnet/kernels/ports.hpp"
#include "pelnet/model/model.hpp"

namespace check::unweighted_checks {

using namespace pelnet::detail;

constexpr int word_count = 2 * max_lanes;

Array<Word> halves_at_random(Random& random, int count = word_count) {
  Array<Word> words(count);
  const int limit = 32767 >> random.between(0, 9);
  for (Word& w : words)
    w = pair(extreme(random, -limit - 1, limit), extreme(random, -limit, limit));
  return words;
}

Array<Word> floats_at_random(Random& random, float limit, int count = word_count) {
  Array<Word> words(count);
  for (Word& w : words) w = as_bits(random.real(limit));
  return words;
}

Rescale rescale_at_random(Random& random) {
  return {random.between(0, 20), extreme(random, 0, Rescale::max_multiplier),
          random.between(0, 16)};
}

double rescaled(const Rescale& by, double x) {
  const auto rounded = [](double value, int bits) {
    return std::floor(std::ldexp(value, -bits) + (bits > 0 ? 0.5 : 0));
  };
  return std::clamp(
      rounded(std::clamp(rounded(x, by.pre_shift), -65536.0, 65536.0) * by.multiplier, by.shift),
      -32768.0, 32767.0);
}

double combined(Combination how, double x, double y, double u, double v) {
  const double results[] = {x * u + y * v,
                            x * y,
                            x / y,
                            std::min(x * u, y * v),
                            std::max(x * u, y * v),
                            x * u > y * v ? 1.0 : 0.0,
                            x == 0 ? 0 : x * y};
  return results[static_cast<int>(how)];
}

double function_of(Function which, double x) {
  const double inner = std::sqrt(2 / std::acos(-1.0)) * (x + 0.044715 * x * x * x),
               size = std::abs(x);
  const double results[] = {size,
                            std::erf(x),
                            std::exp(x),
                            x * std::erfc(-x / std::sqrt(2.0)) / 2,
                            x * (1 + std::tanh(inner)) / 2,
                            1 / x,
                            1 / (1 + std::exp(-x)),
                            std::sqrt(size),
                            std::tanh(x),
                            std::log(size),
                            std::log1p(std::exp(x)),
                            x < 0 ? 3 * std::expm1(x) : x,
                            x < 0 ? 3 * x : x,
                            x * x * x,
                            x - std::remainder(x, 1.0)};
  return results[static_cast<int>(which)];
}

bool is_close(Word bits, double wanted, double tolerance = 1e-5) {
  return std::abs(as_float(bits) - wanted) <= tolerance * (std::abs(wanted) + 0.1);
}

/// Floats become whole numbers as lrint makes them, and words pack and unpack.
void check_ports(const PortKernels& kernels, Random& random) {
  Array<Word> values(4 * word_count), packed(word_count), back(word_count);
  for (Word& w : values)
    w = as_bits(static_cast<float>(random.between(-99999, 99999) >> random.between(0, 12)) / 8);
  values[0] = as_bits(NAN);
  values[1] = as_bits(3e38F);
  const Array<Word> given = values;
  kernels.from_floats(values.data(), 4 * word_count, 4, 7);
  for (int i = 0; i < 4 * word_count; ++i) {
    const float limited = std::fmin(std::fmax(as_float(given[i]) * 4, -65536.0F), 65536.0F);
    expect(values[i] == std::lrint(limited) + 7, "from_floats");
  }
  for (const Sample type : {Sample::i16, Sample::u8}) {
    kernels.pack(values.data(), word_count, type, word_count, packed.data());
    for (int part = 0; part < samples_in_word(type); ++part) {
      kernels.unpack(packed.data(), type, part, word_count, back.data());
      kernels.to_floats(back.data(), word_count, 0.5F, 3);
      for (int i = 0; i < word_count; ++i) {
        const int kept =
            std::clamp<int>(values[part * word_count + i], type == Sample::u8 ? 0 : -32768,
                            type == Sample::u8 ? 255 : 32767);
        expect(as_float(back[i]) == static_cast<float>(kept - 3) / 2, "pack, unpack or to_floats");
      }
    }
  }
}
const KernelCheck ports_check("engine/ports", /*rounds=*/9, check_ports);

void check_combinations(const PointwiseKernels& kernels, Random& random) {
  const auto how = static_cast<Combination>(random.between(0, 6));
  const Combine c{how,
                  {extreme(random, -16384, 16384), extreme(random, -16384, 16384)},
                  rescale_at_random(random)};
  const Array<Word> a = halves_at_random(random), b = halves_at_random(random);
  Array<Word> p = floats_at_random(random, 4), q = floats_at_random(random, 4);
  if (how == Combination::gate) {
    p[0] = as_bits(0);
    q[0] = as_bits(NAN);
    p[1] = as_bits(-0.0F);
    q[1] = as_bits(INFINITY);
  }
  Array<Word> out(word_count), real(word_count);
  kernels.combine_integers(c, a.data(), b.data(), word_count, out.data());
  kernels.combine_floats({how, {as_bits(2), as_bits(-0.5F)}, {}}, p.data(), q.data(), word_count,
                         real.data());
  for (int i = 0; i < 2 * word_count; ++i) {
    const int x = half(a[i / 2], i % 2), y = half(b[i / 2], i % 2);
    double wanted = 0;
    if (how != Combination::divide) {
      wanted = rescaled(c.rescale, combined(how, x, y, c.weights[0], c.weights[1]));
    } else if (y == 0) {
      wanted = std::clamp(x * 1e9, -32768.0, 32767.0);
    } else {
      wanted = rescaled(c.rescale, std::trunc(x * 65536.0 / y));
    }
    expect(half(out[i / 2], i % 2) == wanted, "combine_integers");
    const double wanted_real = combined(how, as_float(p[i / 2]), as_float(q[i / 2]), 2, -0.5);
    expect(is_close(real[i / 2], wanted_real), "combine_floats");
  }
}
const KernelCheck combinations_check("engine/combinations", /*rounds=*/48, check_combinations);

void check_limits(const PointwiseKernels& kernels, Random& random) {
  const Array<Word> a = halves_at_random(random), b = halves_at_random(random),
                    p = floats_at_random(random, 4);
  const int shift = random.between(8, 16), low = extreme(random, -32768, 50),
            high = extreme(random, 50, 32767);
  Array<Word> knots((1 << (16 - shift)) + 1);
  Array<Word> most(word_count);
  Array<Word> bytes(word_count);
  Array<Word> clipped(word_count);
  Array<Word> mapped(word_count);
  Array<Word> real(word_count);
  for (Word& knot : knots) knot = extreme(random, -32768, 32767);
  kernels.maximum(Sample::i16, a.data(), b.data(), word_count, most.data());
  kernels.maximum(Sample::u8, a.data(), b.data(), word_count, bytes.data());
  kernels.clip(Sample::i16, a.data(), pair(low, low), pair(high, high), word_count, clipped.data());
  kernels.curve({knots.data(), shift}, a.data(), word_count, mapped.data());
  kernels.clip(Sample::f32, p.data(), as_bits(-1), as_bits(2), word_count, real.data());
  kernels.maximum(Sample::f32, p.data(), real.data(), word_count, real.data());
  for (int i = 0; i < 4 * word_count; ++i) {
    const int w = i / 4, x = half(a[w], i % 2), at = (x + 32768) >> shift;
    const auto byte = [&](Word word) { return word >> (i % 4 * 8) & 255; };
    const double line =
        knots[at] + (knots[at + 1] - knots[at]) * (std::ldexp(x + 32768, -shift) - at);
    expect(half(most[w], i % 2) == std::max(x, half(b[w], i % 2)), "maximum");
    expect(byte(bytes[w]) == std::max(byte(a[w]), byte(b[w])), "maximum");
    expect(half(clipped[w], i % 2) == std::clamp(x, low, high), "clip");
    expect(half(mapped[w], i % 2) == std::floor(line + 0.5), "curve");
    expect(as_float(real[w]) == std::max(as_float(p[w]), -1.0F), "clip or maximum");
  }
}
const KernelCheck limits_check("engine/limits_and_curves", /*rounds=*/9, check_limits);

void check_functions(const PointwiseKernels& kernels, Random& random) {
  for (std::size_t f = 0; f < std::size(function_names); ++f) {
    const auto which = static_cast<Function>(f);
    Array<Word> in = floats_at_random(random, random.between(0, 1) == 0 ? 0.3F : 9),
                out(word_count);
    if (which == Function::sqrt || which == Function::log) {
      for (Word& w : in) w = as_bits(std::abs(as_float(w)));
    }
    kernels.function(which, 3, in.data(), word_count, out.data());
    for (int i = 0; i < word_count; ++i)
      expect(is_close(out[i], function_of(which, as_float(in[i]))), function_names[f]);
  }

#if !defined(__FAST_MATH__)
  // A square root that only refines an estimate gives NaN here.
  constexpr Word infinity = 0x7f800000;
  Array<Word> in(word_count);
  Array<Word> out(word_count);
  for (Word& w : in) w = infinity;
  kernels.function(Function::sqrt, 3, in.data(), word_count, out.data());
  expect(out[0] == infinity, "sqrt of infinity");
#endif
}
const KernelCheck functions_check("engine/functions", /*rounds=*/4, check_functions);

/// Random lines, each of which is a column of `count` rows. The floats are the integers / 4096.
struct Lines {
  int count;
  Array<Word> whole{count * max_lanes};
  Array<Word> real{count * max_lanes};

  explicit Lines(Random& random) : count(random.between(2, 700 >> random.between(0, 6))) {
    const int limit = 32767 >> random.between(0, 4);
    for (int i = 0; i < count * max_lanes; ++i) {
      whole[i] = extreme(random, -limit, limit);
      real[i] = as_bits(static_cast<float>(whole[i]) / 4096);
    }
  }

  /// Returns a copy of `rows` on which the kernel has run.
  template <class Kernel, class... Settings>
  Array<Word> after(Array<Word> rows, Kernel kernel, const Settings&... settings) const {
    kernel(settings..., reinterpret_cast<LineRow*>(rows.data()), count);
    return rows;
  }
};

struct LineStatistics {
  double sum = 0;
  double most = -1e9;
  double least = 1e9;
  double exponentials = 0;
  double mean = 0;
  double deviation = 0;  ///< Its variance includes an epsilon of 1.

  LineStatistics(const Lines& lines, int x) {
    double squares = 0;
    for (int i = 0; i < lines.count; ++i) {
      const double value = lines.whole[i * max_lanes + x];
      sum += value;
      squares += value * value;
      exponentials += std::exp(value / 4096);
      most = std::max(most, value);
      least = std::min(least, value);
    }
    mean = sum / lines.count;
    deviation = std::sqrt(squares / lines.count - mean * mean + 1);
  }
};

void check_softmax(const LineKernels& kernels, Random& random) {
  Array<Word> exponential(1025);
  for (int i = 0; i <= 1024; ++i)
    exponential[i] = static_cast<Word>(std::lround(32767 * std::exp(-i / 64.0)));
  const Lines lines(random);
  const auto whole = lines.after(lines.whole, kernels.softmax_integers,
                                 Curve{exponential.data(), 6}, Rescale{10, 1, 0});
  const auto real = lines.after(lines.real, kernels.softmax_floats);
  for (int x = 0; x < max_lanes; ++x) {
    const LineStatistics line(lines, x);
    for (int i = x; i < lines.count * max_lanes; i += max_lanes) {
      const double probability = std::exp(lines.whole[i] / 4096.0) / line.exponentials;
      expect(std::abs(whole[i] - 16384 * probability) <= 4, "softmax_integers");
      expect(is_close(real[i], probability), "softmax_floats");
    }
  }
}
const KernelCheck softmax_check("engine/softmax", /*rounds=*/8, check_softmax);

void check_normalisation(const LineKernels& kernels, Random& random) {
  const Lines lines(random);
  const auto whole =
      lines.after(lines.whole, kernels.normalise_integers, Normalise{true, 256, 1000 << gain_bits});
  const auto real = lines.after(lines.real, kernels.normalise_floats,
                                Normalise{true, as_bits(1.0F / 4096 / 4096)});
  for (int x = 0; x < max_lanes; ++x) {
    const LineStatistics line(lines, x);
    for (int i = x; i < lines.count * max_lanes; i += max_lanes) {
      const double normal = (lines.whole[i] - line.mean) / line.deviation;
      expect(std::abs(whole[i] - 1000 * normal) <= 1 + 80 / line.deviation, "normalise_integers");
      expect(is_close(real[i], normal, 1e-4), "normalise_floats");
    }
  }
}
const KernelCheck normalisation_check("engine/normalisation", /*rounds=*/8, check_normalisation);

void check_reductions(const LineKernels& kernels, Random& random) {
  const Lines lines(random);
  const auto how = static_cast<Reduction>(random.between(0, 3));
  const Rescale rescale = rescale_at_random(random);
  const auto whole = lines.after(lines.whole, kernels.reduce_integers, how, rescale);
  const auto real = lines.after(lines.real, kernels.reduce_floats, how);
  for (int x = 0; x < max_lanes; ++x) {
    const LineStatistics line(lines, x);
    const double results[] = {line.mean, line.sum, line.most, line.least};
    const double result = results[static_cast<int>(how)];
    const double wide = how == Reduction::mean ? std::floor(256 * line.mean + 0.5) : result;
    expect(whole[x] == rescaled(rescale, wide), "reduce_integers");
    expect(is_close(real[x], result / 4096, 1e-3), "reduce_floats");
  }
}
const KernelCheck reductions_check("engine/reductions", /*rounds=*/8, check_reductions);

void check_matmul(const MatmulKernels& kernels, Random& random) {
  const int rows = random.between(1, matmul_rows), depth = random.between(1, 32),
            width = max_lanes * random.between(1, 5);
  const Array<Word> a = halves_at_random(random, rows * depth),
                    b = halves_at_random(random, depth * width);
  const Array<Word> p = floats_at_random(random, 1, rows * depth),
                    q = floats_at_random(random, 1, depth * width);
  Array<Word> out(rows * width), real = out;
  kernels.integers({a.data(), rows, depth, b.data(), width, 5, out.data()});
  kernels.floats({p.data(), rows, depth, q.data(), width, 0, real.data()});
  for (int i = 0; i < rows * width; ++i) {
    std::int64_t sum = 0;
    double exact = 0;
    for (int t = 0; t < depth; ++t) {
      const int left = i / width * depth + t, right = t * width + i % width;
      sum += (half(a[left], 0) * half(b[right], 0) + half(a[left], 1) * half(b[right], 1)) >> 5;
      exact += double{as_float(p[left])} * as_float(q[right]);
    }
    expect(out[i] == sum, "integers");
    expect(is_close(real[i], exact, 1e-4), "floats");
  }
}
const KernelCheck matmul_check("engine/matmul", /*rounds=*/12, check_matmul);

}  // namespace check::unweighted_checks
