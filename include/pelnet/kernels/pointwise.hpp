// Kernels of the operators on each sample alone. A word is one float or two 16-bit samples, so the
// same code serves a row of a picture and a whole tensor.
#pragma once

#include <cmath>
#include <cstring>

#include "pelnet/kernels/convolve.hpp"
#include "pelnet/kernels/float_math.hpp"
#include "pelnet/kernels/rescale.hpp"

namespace pelnet::detail {

/// These combine a * weights[0] with b * weights[1], except that products and quotients take no
/// weights. The integer quotient is (a << quotient_bits) / b, rounded towards zero. `greater` gives
/// 1 or 0. `gate` is a product that is 0 wherever a is, even if b is infinite or not a number.
enum class Combination { add, multiply, divide, min, max, greater, gate };
inline constexpr const char* combination_names[] = {"add", "multiply", "divide", "min",
                                                    "max", "greater",  "gate"};
inline constexpr int quotient_bits = 16;
/// Two samples with such weights, and the rounding offset, still sum within a word.
inline constexpr int max_combine_weight = 1 << 14;

struct Combine {
  Combination how = Combination::add;
  Word weights[2] = {1, 1};  ///< In float, these are their bits.
  Rescale rescale;
};

/// Those from `log` on are computed one at a time, by the standard library.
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
  power,
  round
};
inline constexpr const char* function_names[] = {
    "abs",  "erf", "exp",      "gelu", "gelu_tanh",  "reciprocal", "sigmoid", "sqrt",
    "tanh", "log", "softplus", "elu",  "leaky_relu", "power",      "round"};

constexpr bool takes_parameter(Function function) {
  return function == Function::elu || function == Function::leaky_relu ||
         function == Function::power;
}

/// Each rounds its count of words up to whole vectors, and may work in place.
struct PointwiseKernels {
  void (*combine_floats)(const Combine&, const Word* a, const Word* b, int count, Word* out);
  void (*combine_integers)(const Combine&, const Word* a, const Word* b, int count, Word* out);
  /// Takes the greater of each two samples, of any type.
  void (*maximum)(Sample type, const Word* a, const Word* b, int count, Word* out);
  /// It takes floats or 16-bit samples. `low` and `high` are words of the same type.
  void (*clip)(Sample type, const Word* in, Word low, Word high, int count, Word* out);
  /// It takes floats.
  void (*function)(Function, float parameter, const Word* in, int count, Word* out);
  /// It takes 16-bit samples. The curve's first knot is at -32768.
  void (*curve)(const Curve&, const Word* in, int count, Word* out);
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/pointwise.hpp"
#include "pelnet/simd/each_level.hpp"
