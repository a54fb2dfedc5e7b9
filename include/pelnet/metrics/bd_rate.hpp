// Bjontegaard deltas between two rate-distortion curves, with the piecewise cubic Hermite
// interpolation that JVET uses.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "pelnet/core/result.hpp"

namespace pelnet {

/// This is one point of a rate-distortion curve.
struct RatePoint {
  double rate = 0;     ///< The rate may have any unit, and must be above 0.
  double quality = 0;  ///< The quality is usually in dB.
};

namespace detail {

/// This says what a curve has as y, over what as x.
enum class CurveAxes { log_rate_over_quality, quality_over_log_rate };

/// This is a rising piecewise cubic Hermite curve (PCHIP). Piece i runs from knot i to knot i + 1.
class MonotoneCurve {
 public:
  /// `name` is for error messages.
  static Result<MonotoneCurve> create(const std::vector<RatePoint>& points, CurveAxes axes,
                                      const char* name) {
    if (points.size() < 2)
      return Status(Error::invalid_argument, name, " needs two points or more");
    MonotoneCurve curve;
    std::vector<Knot>& knots = curve.knots_;
    for (const RatePoint& point : points) {
      if (!(point.rate > 0) || !std::isfinite(point.rate) || !std::isfinite(point.quality))
        return Status(Error::invalid_argument, name, " needs finite points with rates above 0");
      const double log_rate = std::log(point.rate);
      const bool over_quality = axes == CurveAxes::log_rate_over_quality;
      knots.push_back(over_quality ? Knot{point.quality, log_rate} : Knot{log_rate, point.quality});
    }
    std::sort(knots.begin(), knots.end(), [](const Knot& a, const Knot& b) { return a.x < b.x; });
    for (std::size_t i = 0; i + 1 < knots.size(); ++i) {
      if (curve.width(i) <= 0 || curve.secant(i) <= 0)
        return Status(Error::invalid_argument, name, "'s quality does not rise with its rate");
    }
    return curve;
  }

  double first_x() const { return knots_.front().x; }
  double last_x() const { return knots_.back().x; }

  double integral(double from, double to) const {
    double sum = 0;
    for (std::size_t i = 0; i + 1 < knots_.size(); ++i) {
      // With t = x - knots_[i].x, the piece is c0 + c1 t + c2 t^2 + c3 t^3 for t from 0 to h.
      const double h = width(i);
      const double end_slope = slope(i + 1);
      const double c0 = knots_[i].y;
      const double c1 = slope(i);
      const double c2 = (3 * secant(i) - 2 * c1 - end_slope) / h;
      const double c3 = (c1 + end_slope - 2 * secant(i)) / (h * h);
      const auto antiderivative = [&](double x) {
        const double t = std::clamp(x - knots_[i].x, 0.0, h);
        return t * (c0 + t * (c1 / 2 + t * (c2 / 3 + t * c3 / 4)));
      };
      sum += antiderivative(to) - antiderivative(from);
    }
    return sum;
  }

 private:
  struct Knot {
    double x;
    double y;
  };

  double width(std::size_t piece) const { return knots_[piece + 1].x - knots_[piece].x; }
  double secant(std::size_t piece) const {
    return (knots_[piece + 1].y - knots_[piece].y) / width(piece);
  }

  /// Returns the slope at a knot. Inside the curve it is Fritsch and Butland's weighted harmonic
  /// mean of the secants on either side.
  double slope(std::size_t knot) const {
    const std::size_t last = knots_.size() - 1;
    if (last == 1) return secant(0);
    if (knot == 0) return slope_at_end(0, 1);
    if (knot == last) return slope_at_end(last - 1, last - 2);
    const double weight_before = 2 * width(knot) + width(knot - 1);
    const double weight_after = width(knot) + 2 * width(knot - 1);
    return (weight_before + weight_after) /
           (weight_before / secant(knot - 1) + weight_after / secant(knot));
  }

  /// Extrapolates from the outermost piece and the one beside it, and never lets the curve fall.
  double slope_at_end(std::size_t outer, std::size_t inner) const {
    const double share = width(outer) / (width(outer) + width(inner));
    return std::max(secant(outer) + share * (secant(outer) - secant(inner)), 0.0);
  }

  std::vector<Knot> knots_;
};

/// Returns the mean of the test curve less the anchor, over the range of x that both cover.
inline Result<double> mean_gap(const std::vector<RatePoint>& anchor,
                               const std::vector<RatePoint>& test, CurveAxes axes) {
  PELNET_TRY_VALUE(anchor_curve, MonotoneCurve::create(anchor, axes, "the anchor"));
  PELNET_TRY_VALUE(test_curve, MonotoneCurve::create(test, axes, "the test curve"));
  const double from = std::max(anchor_curve.first_x(), test_curve.first_x());
  const double to = std::min(anchor_curve.last_x(), test_curve.last_x());
  if (from >= to) return Status(Error::invalid_argument, "the two curves do not overlap");
  return (test_curve.integral(from, to) - anchor_curve.integral(from, to)) / (to - from);
}

}  // namespace detail

/// Returns the mean change of rate at equal quality, in percent. A negative result is a saving.
/// Points may come in any order.
inline Result<double> bd_rate(const std::vector<RatePoint>& anchor,
                              const std::vector<RatePoint>& test) {
  PELNET_TRY_VALUE(gap, detail::mean_gap(anchor, test, detail::CurveAxes::log_rate_over_quality));
  return 100 * std::expm1(gap);
}

/// Returns the mean change of quality at equal rate.
inline Result<double> bd_quality(const std::vector<RatePoint>& anchor,
                                 const std::vector<RatePoint>& test) {
  return detail::mean_gap(anchor, test, detail::CurveAxes::quality_over_log_rate);
}

}  // namespace pelnet
