// The quality measures. Python widens every plane to 16 bits, so each is compiled only once.
#include "c_calls.hpp"
#include "pelnet/metrics/bd_rate.hpp"
#include "pelnet/metrics/iv_psnr.hpp"
#include "pelnet/metrics/ms_ssim.hpp"
#include "pelnet/metrics/spherical.hpp"

namespace pelnet::python {
namespace {

using OptionalMask = std::optional<Input>;
/// Each point is a rate and a quality.
using CurvePoints = std::vector<std::pair<double, double>>;

Plane<const std::uint16_t> wide_plane(const Input& array) {
  return checked(detail::c::view_of<const std::uint16_t>(plane_of(array)));
}

Picture<const std::uint16_t> wide_picture(const InputArrays& planes, int bit_depth) {
  return checked(detail::c::view_of<const std::uint16_t>(picture_of(planes, bit_depth)));
}

Mask mask_or_none(const OptionalMask& array) {
  if (!array) return {};
  return checked(detail::c::view_of<const std::uint8_t>(plane_of(*array)));
}

std::vector<RatePoint> curve_of(const CurvePoints& points) {
  std::vector<RatePoint> curve;
  for (const auto& [rate, quality] : points) curve.push_back({rate, quality});
  return curve;
}

/// Returns the PSNR of some samples. A mask that leaves none has no PSNR.
double psnr_of(const Result<Distortion>& measured, int bit_depth) {
  const Distortion error = checked(measured);
  if (error.weight <= 0) throw Failure("the mask leaves no sample to compare");
  return psnr(error.mse(), bit_depth);
}

double plane_psnr(const Input& reference, const Input& test, int bit_depth,
                  const OptionalMask& mask) {
  const nb::gil_scoped_release released;
  return psnr_of(distortion(wide_plane(reference), wide_plane(test), mask_or_none(mask)),
                 bit_depth);
}

double plane_ms_ssim(const Input& reference, const Input& test, int bit_depth) {
  const nb::gil_scoped_release released;
  const auto samples = wide_plane(reference);
  const ThreadScratch scratch(ms_ssim_scratch_size(samples.width, samples.height));
  return checked(ms_ssim(samples, wide_plane(test), bit_depth, scratch.view));
}

/// `measure` is ws_distortion or s_distortion.
template <auto measure>
double spherical_psnr(const InputArrays& reference, const InputArrays& test, int bit_depth,
                      int plane, int projection, const OptionalMask& mask) {
  const nb::gil_scoped_release released;
  return psnr_of(measure(wide_picture(reference, bit_depth), wide_picture(test, bit_depth), plane,
                         static_cast<Projection>(projection), mask_or_none(mask)),
                 bit_depth);
}

double picture_iv_psnr(const InputArrays& reference, const InputArrays& test, int bit_depth,
                       std::optional<int> projection, const OptionalMask& mask) {
  const nb::gil_scoped_release released;
  const auto first = wide_picture(reference, bit_depth);
  const auto second = wide_picture(test, bit_depth);
  if (!projection) return checked(iv_psnr(first, second, mask_or_none(mask)));
  return checked(iv_psnr(first, second, static_cast<Projection>(*projection), mask_or_none(mask)));
}

}  // namespace

void bind_metrics(nb::module_& module) {
  using Wide = const std::uint16_t;
  module.def("psnr", plane_psnr, nb::arg(), nb::arg(), nb::arg(), nb::arg().none());
  module.def("ms_ssim", plane_ms_ssim);
  module.def("ws_psnr", spherical_psnr<&ws_distortion<Wide, Wide>>, nb::arg(), nb::arg(), nb::arg(),
             nb::arg(), nb::arg(), nb::arg().none());
  module.def("s_psnr", spherical_psnr<&s_distortion<Wide, Wide>>, nb::arg(), nb::arg(), nb::arg(),
             nb::arg(), nb::arg(), nb::arg().none());
  module.def("iv_psnr", picture_iv_psnr, nb::arg(), nb::arg(), nb::arg(), nb::arg().none(),
             nb::arg().none());
  module.def("bd_rate", [](const CurvePoints& anchor, const CurvePoints& test) {
    return checked(bd_rate(curve_of(anchor), curve_of(test)));
  });
  module.def("bd_quality", [](const CurvePoints& anchor, const CurvePoints& test) {
    return checked(bd_quality(curve_of(anchor), curve_of(test)));
  });
}

}  // namespace pelnet::python
