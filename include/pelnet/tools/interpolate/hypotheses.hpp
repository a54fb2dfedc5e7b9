// One vector cannot describe a block in which two things move. So each block gets a rival too,
// and the two are sorted into a background and a foreground, which are each smooth across the edge.
#pragma once

#include "pelnet/tools/interpolate/flights.hpp"
#include "pelnet/tools/interpolate/overlays.hpp"
#include "pelnet/tools/interpolate/periods.hpp"

namespace pelnet::detail::interpolation {

class Hypotheses {
 public:
  Hypotheses(Arena& arena, int width, int height)
      : background(take_plane<Vector>(arena, width / block, height / block)),
        foreground(take_plane<Vector>(arena, width / block, height / block)),
        overlays(arena, width, height),
        flights_(take_plane<Flight>(arena, width / block, height / block)),
        landings_(take_plane<Flight>(arena, width / block, height / block)) {}

  /// After the search: mends its field where a block search alone goes wrong.
  void mend(MotionSearch& motion, const Context& context) {
    const Scene& scene = motion.pyramids[0];
    const Field& field = motion.field();
    const Periods periods(scene, field);
    const Vector likely = periods.likeliest_motion();
    motion.pass(scene, context, [&](int x, int y) { return periods.nearest_match(x, y, likely); });

    const FlightSearch search(motion.pyramids, field, dominant_motion(field));
    fill(flights_, scene.blocks(), context, [&](int x, int y) { return search.follow(x, y); });
    fill(landings_, scene.blocks(), context, [](int /*x*/, int /*y*/) { return Flight(); });
    FlightSearch::land(flights_, landings_);
    motion.pass(scene, context, [&](int x, int y) { return with_flight(scene, field, x, y); });
    const auto credit = [&](int x, int y) {
      const Flight& flight = landings_.at(x, y);
      return flight.vector == field.at(x, y) ? flight.credit : 0;
    };
    spread_common_motion(motion, credit, context);
  }

  /// The same, and then the background, the foreground and the overlays.
  void find(MotionSearch& motion, const Context& context) {
    mend(motion, context);
    const Scene& scene = motion.pyramids[0];
    const Field& field = motion.field();
    const Vector dominant = dominant_motion(field);
    fill(foreground, scene.blocks(), context,
         [&](int x, int y) { return rival(scene, field, x, y, dominant); });
    fill(background, scene.blocks(), context, [&](int x, int y) {
      Vector &front = foreground.at(x, y), back = field.at(x, y);
      if (front.distance(dominant) < back.distance(dominant)) std::swap(front, back);
      return back;
    });
    overlays.find(scene, background, context);
  }

  /// Fills the pairs of every hypothesis: the best, the background, the foreground and no motion.
  template <class T>
  void align(const Alignment<T>& alignment, const Field& best, const Aligned* outs,
             const Context& context) const {
    const Field* const fields[] = {&best, &background, &foreground, nullptr};
    alignment.run(fields, outs, context);
    constexpr int unmoved = 3;
    for (int h = 0; h < unmoved; ++h) {
      alignment.mend_edges(*fields[h], outs[h]);
      overlays.mend(*fields[h], outs[h], outs[unmoved], alignment.shift_x, alignment.shift_y,
                    context);
    }
  }

  /// Whether something may pass through a block that is not there in either picture.
  bool crossed(const Field& best, int x, int y) const {
    return nearest(landings_, x, y).credit > 0 ||
           nearest(best, x, y).distance({}) >= block * whole_sample / 2;
  }

  Field background, foreground;
  Overlays overlays;

 private:
  /// The vector nearby that best explains the parts of the area which the block's own does not.
  Vector rival(const Scene& scene, const Field& field, int x, int y, Vector dominant) const {
    constexpr Vector places[] = {{0, -1}, {-1, 0}, {1, 0},  {0, 1},  {-2, -2}, {2, -2},
                                 {-2, 2}, {2, 2},  {0, -3}, {-3, 0}, {3, 0},   {0, 3}};
    const auto errors = [&](Vector v, std::uint16_t* sums) {
      const auto [a, b] = scene.rough_areas(x, y, v);
      scene.kernels->parts(a, b, scene.stride(), sums);
    };
    const Vector own = field.at(x, y);
    const Flight& flight = landings_.at(x, y);
    if (flight.credit > 0 && flight.vector.distance(own) > whole_sample) return flight.vector;
    std::uint16_t own_errors[match_parts], other_errors[match_parts];
    Vector best = own;
    int most = -1;
    const auto offer = [&](Vector v) {
      if (v.distance(own) < whole_sample / 2 || v == best) return;
      if (most < 0) errors(own, own_errors);
      errors(v, other_errors);
      // Where nothing matches, as in an occlusion, a quite different vector is of most use.
      int gain = std::min(v.distance(own), 4 * whole_sample);
      for (int i = 0; i < match_parts; ++i) gain += std::max(own_errors[i] - other_errors[i], 0);
      if (gain > most) most = gain, best = v;
    };
    offer(dominant);
    for (const Vector place : places) offer(nearest(field, x + place.x, y + place.y));
    return best;
  }

  Vector with_flight(const Scene& scene, const Field& field, int x, int y) const {
    const Flight& flight = landings_.at(x, y);
    if (flight.credit == 0) return field.at(x, y);
    BestVector best(scene, x, y, &field);
    best.offer(field.at(x, y));
    best.offer(flight.vector, flight.credit);
    return best.vector;
  }

  Plane<Flight> flights_;   ///< by the blocks of the first picture
  Plane<Flight> landings_;  ///< by those of the middle one
};

}  // namespace pelnet::detail::interpolation
