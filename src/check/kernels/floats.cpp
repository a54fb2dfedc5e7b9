// Checks the float kernels of the public operators, on any length.
#include <cmath>

#include "check/kernels/kernel_check.hpp"
#include "pelnet/kernels/float_math.hpp"

namespace check::float_checks {

void check_floats(const pelnet::detail::FloatKernels& kernels, Random& random) {
  constexpr double tolerance = 1e-6;
  const int n = random.between(1, 50);
  const float limit = random.between(0, 1) == 0 ? 3.0F : 200.0F;
  Array<float> a(n);
  Array<float> b(n);
  double dot = 0;
  double norm = 0;
  double exponentials = 0;
  for (int i = 0; i < n; ++i) {
    a[i] = random.real(limit);
    b[i] = random.real(1);
    dot += double{a[i]} * b[i];
    norm += std::abs(a[i] * b[i]);
    exponentials += std::exp(double{a[i]});
  }
  expect(std::abs(kernels.dot(a.data(), b.data(), n) - dot) <= tolerance * norm, "dot");

  Array<float> summed = b;
  Array<float> rectified(n);
  Array<float> sigmoids(n);
  Array<float> probabilities(n);
  kernels.add_scaled(a.data(), 0.5F, n, summed.data());
  kernels.prelu(a.data(), b.data(), n, rectified.data());
  kernels.sigmoid(a.data(), n, sigmoids.data());
  kernels.softmax(a.data(), n, probabilities.data());
  double softmax_error = 0;
  for (int i = 0; i < n; ++i) {
    const double x = a[i];
    expect(std::abs(summed[i] - (b[i] + x / 2)) <= tolerance * limit, "add_scaled");
    expect(std::abs(rectified[i] - (x < 0 ? x * b[i] : x)) <= tolerance * limit, "prelu");
    expect(std::abs(sigmoids[i] - 1 / (1 + std::exp(-x))) <= tolerance, "sigmoid");
    softmax_error += std::abs(probabilities[i] - std::exp(x) / exponentials);
  }
  expect(softmax_error <= tolerance * n, "softmax");
}
const KernelCheck floats_check("operators/floats", /*rounds=*/20, check_floats);

}  // namespace check::float_checks
