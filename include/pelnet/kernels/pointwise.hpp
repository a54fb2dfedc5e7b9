// Operators on each sample alone. A word is one float or two 16-bit samples, so the same code
// serves a row of a picture and a whole tensor.
#pragma once

#include <cmath>
#include <cstring>

#include "pelnet/kernels/convolve.hpp"
#include "pelnet/kernels/float_math.hpp"
#include "pelnet/kernels/rescale.hpp"

namespace pelnet::detail {

/// Of a * weights[0] and b * weights[1]. Products and quotients take no weights, and the integer
/// quotient is (a << 16) / b, towards zero. `greater` is 1 or 0.
enum class Combination { add, multiply, divide, min, max, greater };
inline constexpr const char* combination_names[] = {"add", "multiply", "divide",
                                                    "min", "max",      "greater"};
inline constexpr int quotient_bits = 16;
inline constexpr int max_combine_weight = 1 << 14;  ///< two such products and a half fit a word

struct Combine {
  Combination how = Combination::add;
  Word weights[2] = {1, 1};  ///< in float, their bits
  Rescale rescale;
};

/// Those from `log` on are left to the standard library. The last three take a parameter.
enum class Function {
  abs,
  erf,
  exp,
  gelu,
  gelu_tanh,
  reciprocal,
  sigmoid,
  sqrt,
  tanh,
  log,
  softplus,
  elu,
  leaky_relu,
  power
};
inline constexpr const char* function_names[] = {
    "abs",  "erf",  "exp", "gelu",     "gelu_tanh", "reciprocal", "sigmoid",
    "sqrt", "tanh", "log", "softplus", "elu",       "leaky_relu", "power"};

/// Each rounds its count of words up to whole vectors, and may work in place.
struct PointwiseKernels {
  void (*combine_floats)(const Combine&, const Word* a, const Word* b, int count, Word* out);
  void (*combine_integers)(const Combine&, const Word* a, const Word* b, int count, Word* out);
  /// The greater of each two samples, of any type.
  void (*maximum)(Sample type, const Word* a, const Word* b, int count, Word* out);
  /// Floats or 16 bits. `low` and `high` are words of the same type.
  void (*clip)(Sample type, const Word* in, Word low, Word high, int count, Word* out);
  void (*function)(Function, float parameter, const Word* in, int count, Word* out);
  /// The curve's 0 stands for -32768.
  void (*curve)(const Curve&, const Word* in, int count, Word* out);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/pointwise.hpp"
#include "pelnet/simd/each_level.hpp"
