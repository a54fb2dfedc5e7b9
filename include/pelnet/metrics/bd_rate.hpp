// Bjontegaard deltas between two rate-distortion curves, with the piecewise cubic Hermite
// interpolation that JVET uses.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "pelnet/core/result.hpp"

namespace pelnet {

struct RatePoint {
  double rate = 0;     ///< in any unit, above 0
  double quality = 0;  ///< usually dB
};

namespace detail {

class MonotoneCurve {
 public:
  /// The logarithm of rate over quality, or the reverse.
  static Result<MonotoneCurve> create(const std::vector<RatePoint>& points, bool over_quality,
                                      const char* name) {
    if (points.size() < 2)
      return Status(Error::invalid_argument, name, " needs two points or more");
    MonotoneCurve curve;
    for (const RatePoint& point : points) {
      if (!(point.rate > 0) || !std::isfinite(point.rate) || !std::isfinite(point.quality)) {
        return Status(Error::invalid_argument, name, " needs finite points with rates above 0");
      }
      const double rate = std::log(point.rate);
      curve.knots_.push_back(over_quality ? Knot{point.quality, rate} : Knot{rate, point.quality});
    }
    std::vector<Knot>& knots = curve.knots_;
    std::sort(knots.begin(), knots.end(), [](const Knot& a, const Knot& b) { return a.x < b.x; });
    for (std::size_t i = 0; i + 1 < knots.size(); ++i) {
      if (curve.step(i) <= 0 || curve.secant(i) <= 0) {
        return Status(Error::invalid_argument, name, "'s quality does not rise with its rate");
      }
    }
    return curve;
  }

  double first() const { return knots_.front().x; }
  double last() const { return knots_.back().x; }

  double integral(double from, double to) const {
    double sum = 0;
    for (std::size_t i = 0; i + 1 < knots_.size(); ++i) {
      const double h = step(i), d0 = slope(i), d1 = slope(i + 1);
      const double c2 = (3 * secant(i) - 2 * d0 - d1) / h, c3 = (d0 + d1 - 2 * secant(i)) / (h * h);
      const auto primitive = [&](double x) {
        const double t = std::clamp(x - knots_[i].x, 0.0, h);
        return t * (knots_[i].y + t * (d0 / 2 + t * (c2 / 3 + t * c3 / 4)));
      };
      sum += primitive(to) - primitive(from);
    }
    return sum;
  }

 private:
  struct Knot {
    double x, y;
  };

  double step(std::size_t i) const { return knots_[i + 1].x - knots_[i].x; }
  double secant(std::size_t i) const { return (knots_[i + 1].y - knots_[i].y) / step(i); }

  /// Fritsch and Butland's slopes, for a rising curve.
  double slope(std::size_t i) const {
    const std::size_t end = knots_.size() - 1;
    if (end == 1) return secant(0);
    if (i == 0 || i == end) {
      const std::size_t outer = i == 0 ? 0 : end - 1, inner = i == 0 ? 1 : end - 2;
      const double share = step(outer) / (step(outer) + step(inner));
      return std::max(secant(outer) + share * (secant(outer) - secant(inner)), 0.0);
    }
    const double before = 2 * step(i) + step(i - 1), after = step(i) + 2 * step(i - 1);
    return (before + after) / (before / secant(i - 1) + after / secant(i));
  }

  std::vector<Knot> knots_;
};

inline Result<double> mean_gap(const std::vector<RatePoint>& anchor,
                               const std::vector<RatePoint>& test, bool over_quality) {
  PELNET_TRY_VALUE(a, MonotoneCurve::create(anchor, over_quality, "the anchor"));
  PELNET_TRY_VALUE(b, MonotoneCurve::create(test, over_quality, "the test curve"));
  const double from = std::max(a.first(), b.first()), to = std::min(a.last(), b.last());
  if (from >= to) return Status(Error::invalid_argument, "the two curves do not overlap");
  return (b.integral(from, to) - a.integral(from, to)) / (to - from);
}

}  // namespace detail

/// The mean change of rate at equal quality, in percent; negative is a saving. Points may come in
/// any order.
inline Result<double> bd_rate(const std::vector<RatePoint>& anchor,
                              const std::vector<RatePoint>& test) {
  PELNET_TRY_VALUE(gap, detail::mean_gap(anchor, test, true));
  return 100 * std::expm1(gap);
}

/// The mean change of quality at equal rate.
inline Result<double> bd_quality(const std::vector<RatePoint>& anchor,
                                 const std::vector<RatePoint>& test) {
  return detail::mean_gap(anchor, test, false);
}

}  // namespace pelnet
