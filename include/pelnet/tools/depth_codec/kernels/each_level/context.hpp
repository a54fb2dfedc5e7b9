// What the coded neighbours say about the samples of a step: the prediction, the candidates, the
// contexts and the network's features. band.hpp includes this once for each ISA level.
//
// Every constant here defines bits of the stream, and the model was trained with it.

/// This works on as many rows of step `t` as a vector holds, from `row` on.
template <class S>
class Neighbourhood {
  using H = Halves<S>;
  using I = typename S::I;

 public:
  PELNET_INLINE Neighbourhood(StripeState& state, int t, int row)
      : memory_(state.memory), step_(state.step), t_(t), row_(row) {}

  /// Sets the step's prediction and expected sample, and the fields that each position inherits.
  PELNET_INLINE void predict() const {
    // This is the median predictor of JPEG-LS.
    const H w = read(fill_field, west);
    const H n = read(fill_field, north);
    const H plane = w + (n - read(fill_field, north_west));
    const H median = plane.at_least(w.at_most(n)).at_most(w.at_least(n));

    // Beside a hole the prediction is the nearest sample. A way along the row costs least, since a
    // lidar's scan lines run that way.
    const H gap_w = read(gap_field, west);
    const H gap_n = read(gap_field, north);
    const H cost_w = gap_w.at_least(least_gap) + 1;
    const H cost_n = gap_n.at_least(least_gap) + 2;
    const H cost_ne = read(gap_field, north_east).at_least(least_gap) + 3;
    const H cost = cost_w.at_most(cost_n);
    const H nearer = (cost_n < cost_w).choose(n, w);
    const H nearest = (cost_ne < cost).choose(read(fill_field, north_east), nearer);
    const H beside_hole = (gap_w | gap_n | read(gap_field, north_west)) > 0;
    const H prediction = beside_hole.choose(nearest, median);
    put(step_.prediction, prediction);
    put(step_.expected, (gap_w > 0).choose(hole, prediction));
    put(step_.gap, cost.at_most(cost_ne).at_most(largest_gap));

    const H activity_ne = read(activity_field, north_east);
    const H activities = read(activity_field, west) + read(activity_field, north) + activity_ne;
    const H activity = (activities + activity_ne).times(1, 4);
    put(step_.activity, activity);
    put(step_.gain, gain_of(activity));

    const H mean_w = read(mean_field, west) + sixteenths(w - prediction);
    const H mean_ne =
        read(mean_field, north_east) + sixteenths(read(fill_field, north_east) - prediction);
    put(step_.mean, (mean_w + mean_ne).times(7, 16));
    put(step_.step, read(step_field, west).at_most(read(step_field, north_east)));
  }

  /// Sets the rest of what coding needs. It follows predict().
  PELNET_INLINE void describe() const {
    const H gain = get(step_.gain);
    const H w = compand(difference(west), gain);
    const H n = compand(difference(north), gain);
    const H ne = compand(difference(north_east), gain);
    const H nee = compand(difference({2, 1}), gain);
    const H mean = get(step_.mean);
    const H scaled_mean = ((mean + mean).times(gain) + mean.within(16)).within(63);

    // Depth that rises is coded like depth that falls, which halves what there is to learn.
    const H flipped = w + n + ne + ne + nee + scaled_mean.times(1, 2) < 0;
    put(step_.flipped, flipped);
    const auto centred = [&](H feature) PELNET_INLINE_LAMBDA { return (feature ^ flipped) + 64; };
    const auto of = [&](Offset at)
                        PELNET_INLINE_LAMBDA { return centred(compand(difference(at), gain)); };
    const auto slope = [&](Field field, Offset at) PELNET_INLINE_LAMBDA {
      return centred(read(field, at).times(1, 4).within(63));
    };
    const auto gap = [&](Offset at) PELNET_INLINE_LAMBDA { return read(gap_field, at); };
    const auto share = [&](Field field, Offset at)
                           PELNET_INLINE_LAMBDA { return read(field, at).times(1, 8); };
    put_features(0, centred(w), centred(n), centred(ne), centred(nee));
    put_features(1, of(north_west), of({-2, 0}), of({0, 2}), of({1, 2}));
    put_features(2, of({-2, 1}), of({2, 2}), of({-1, 2}), centred(scaled_mean));
    put_features(3, slope(row_slope_field, west), slope(column_slope_field, north), flipped & 32,
                 log_of(get(step_.activity)));
    put_features(4, gap(west), gap(north), gap(north_east), gap({2, 1}));
    put_features(5, gap(north_west), gap({-2, 0}), gap({1, 2}), share(row_holes_field, west));
    put_features(6, share(row_change_field, west), share(column_change_field, north),
                 read(row_repeat_field, west), read(column_repeat_field, north));

    find_jumps(flipped);
    const auto jump = [&](int side) PELNET_INLINE_LAMBDA {
      return sixteenths(get(step_.jumps[side])).times(gain).at_most(largest_activation);
    };
    put_features(7, jump(0), jump(1), get(step_.step).at_most(15) << 3, gap({0, 2}));
    put(step_.pattern, pattern());
  }

  /// Takes the step's samples into its fields. It follows predict().
  PELNET_INLINE void remember(const Column& samples) const {
    const H sample = get(samples);
    const H is_hole = sample < hole + 1;
    const H prediction = get(step_.prediction);
    const H fill = is_hole.choose(prediction, sample);
    const H residual = fill - prediction;
    const H size = residual.magnitude();
    write(fill_field, fill);
    write(gap_field, get(step_.gap) & is_hole);
    write(step_field, (size < least_jump).choose(get(step_.step), size));

    // The activity and the mean count sixteenths. An edge enters each as a difference of at most
    // some times the activity, since it says little about the surfaces that it parts.
    const H activity = get(step_.activity);
    const H counted = size.at_most(activity.times(1, 2) + 8).at_most(largest_counted_residual);
    write(activity_field, is_hole.choose(activity, activity.times(3, 4) + (counted << 2)));
    const H mean_limit = activity + activity + 32;
    const H mean = get(step_.mean) - sixteenths(residual);
    write(mean_field, mean.at_most(mean_limit).at_least(-mean_limit));

    const H w = read(fill_field, west);
    const H n = read(fill_field, north);
    const H unlike_w = (fill - w).magnitude() > 0;
    const H unlike_n = (fill - n).magnitude() > 0;
    follow_share(row_change_field, west, unlike_n);
    follow_share(column_change_field, north, unlike_w);
    follow_share(row_holes_field, west, is_hole);
    follow_repeat(row_repeat_field, west, unlike_n, unlike_w);
    follow_repeat(column_repeat_field, north, unlike_w, unlike_n);
    follow_slope(row_slope_field, west, fill - n);
    follow_slope(column_slope_field, north, fill - w);
  }

 private:
  /// A neighbour is `right` samples to the right, and `up` rows above.
  struct Offset {
    int right;
    int up;
  };
  static constexpr Offset west = {-1, 0};
  static constexpr Offset north = {0, 1};
  static constexpr Offset north_west = {-1, 1};
  static constexpr Offset north_east = {1, 1};
  /// With this limit, the sum of four activities fits in 16 bits.
  static constexpr int largest_counted_residual = 500;

  PELNET_INLINE std::int16_t* address(Field field, Offset at) const {
    const int t = t_ + at.right - row_lag * at.up;
    return memory_[t & reach_back].fields[field] + Memory::margin + row_ - at.up;
  }
  PELNET_INLINE H read(Field field, Offset at) const { return H::load(address(field, at)); }
  PELNET_INLINE void write(Field field, H value) const { value.store(address(field, {0, 0})); }
  PELNET_INLINE H get(const Column& column) const { return H::load(column.at + row_); }
  PELNET_INLINE void put(Column& column, H value) const { value.store(column.at + row_); }
  PELNET_INLINE H difference(Offset at) const {
    return read(fill_field, at) - get(step_.prediction);
  }

  /// Returns 16 times a difference, which is first limited to 1023.
  PELNET_INLINE static H sixteenths(H difference) {
    // The mask clears the bits that the shift moves from the low half of a word to the high one.
    return H(difference.within(1023).words << 4) & ~15;
  }

  /// Returns a feature from -63 to 63. Of that, 16 is for any difference at all, and the rest is in
  /// proportion to the difference over the activity.
  PELNET_INLINE static H compand(H difference, H gain) {
    const H fine = sixteenths(difference);
    return (fine.within(16) + fine.times(gain)).within(63);
  }

  // The bits of a float are a logarithm that is linear between powers of two. These functions only
  // convert whole numbers exactly and truncate, so they give the same result everywhere.

  /// Applies `function` to log2(1 + activity), which has `float_mantissa_bits` fractional bits.
  template <class Function>
  PELNET_INLINE static H with_log(H activity, const Function& function) {
    const I scales = (activity + 16).words;
    const I log_of_16 = I((float_exponent_bias + 4) << float_mantissa_bits);
    const I even = function(S::as_int(S::to_float(scales & I(0xffff))) - log_of_16);
    const I odd = function(S::as_int(S::to_float(scales >> 16)) - log_of_16);
    return H(even | (odd << 16));
  }

  /// Returns 1 / (2 + 2 activity) in Q15, too large by up to an eighth.
  PELNET_INLINE static H gain_of(H activity) {
    return with_log(activity, [](I logarithm) PELNET_INLINE_LAMBDA {
      return S::truncate(
          S::as_float(I((float_exponent_bias + 14) << float_mantissa_bits) - logarithm));
    });
  }

  /// Returns 16 log2(1 + activity), as a feature.
  PELNET_INLINE static H log_of(H activity) {
    const auto scale = [](I logarithm)
                           PELNET_INLINE_LAMBDA { return logarithm >> (float_mantissa_bits - 4); };
    return with_log(activity, scale).at_most(largest_activation);
  }

  /// Stores four features, each from 0 to `largest_activation`, as one group of channels.
  PELNET_INLINE void put_features(int group, H a, H b, H c, H d) const {
    const I first = (a | (b << 8)).words;
    const I second = (c | (d << 8)).words;
    const I low_half(0xffff);
    Word* const to = step_.features.words[group] + row_ / 2;
    S::store(to, (first & low_half) | (second << 16));
    S::store(to + band_rows / 2, (first >> 16) | (second & I(~0xffff)));
  }

  /// Finds the jump on each side, and its kind. A neighbour's jump also becomes the local step.
  ///
  /// `up` is the smallest difference of at least `least_jump` to a neighbour, and `down` is the
  /// same in the other direction. Either is `none` if there is no such neighbour. A true mask is
  /// -1, so subtracting one adds 1.
  PELNET_INLINE void find_jumps(H flipped) const {
    constexpr int none = INT16_MAX;
    constexpr Offset candidates[] = {west, north, north_west, north_east, {2, 1}, {-2, 0}, {0, 2}};
    H up = none;
    H down = -none;
    PELNET_UNROLL
    for (const Offset at : candidates) {
      const H distance = difference(at);
      up = up.at_most(distance.at_least((distance < least_jump) & none));
      down = down.at_least(distance.at_most((distance > -least_jump) & -none));
    }
    down = -down;
    const H nearest = up.at_most(down);
    const H step = (nearest < none).choose(nearest, get(step_.step));
    put(step_.step, step);
    const H on_side[sides] = {flipped.choose(down, up), flipped.choose(up, down)};
    PELNET_UNROLL
    for (int side = 0; side < sides; ++side) {
      const H found = on_side[side] < none;
      const H jump = found.choose(on_side[side], step);
      H size = 0;
      PELNET_UNROLL
      for (const int threshold : jump_thresholds) size = size - (jump > threshold);
      put(step_.jumps[side], jump);
      put(step_.kinds[side], (size << 1) - found);
    }
  }

  PELNET_INLINE H pattern() const {
    const auto size = [&](Offset at, int limit) PELNET_INLINE_LAMBDA {
      return difference(at).magnitude().at_most(limit);
    };
    const auto append_ternary = [](H number, H digit) PELNET_INLINE_LAMBDA {
      return number + number + number + digit;
    };
    H solid = size(north_west, 1);
    solid = append_ternary(solid, size(west, 2));
    solid = append_ternary(solid, size(north, 2));
    solid = append_ternary(solid, size(north_east, 2));
    const H holes = read(gap_field, west).at_most(1) | (read(gap_field, north).at_most(1) << 1) |
                    (read(gap_field, north_east).at_most(1) << 2);
    return (holes > 0).choose(holes + (solid_patterns - 1), solid);
  }

  /// A share is a moving average over 8 positions. It settles just under 8 times
  /// `largest_activation` if the condition always holds.
  PELNET_INLINE void follow_share(Field field, Offset from, H holds) const {
    write(field, read(field, from).times(7, 8) + (holds & (largest_activation - 1)));
  }

  /// The evidence is lost where a line differs from the one beside it. It grows towards
  /// `largest_activation` where both change together.
  PELNET_INLINE void follow_repeat(Field field, Offset from, H differs, H changes) const {
    const H evidence = read(field, from);
    const H growth = (H(largest_activation) - evidence).times(1, 4) & changes;
    write(field, (evidence + growth) & (differs ^ -1));
  }

  /// A slope is 16 times the moving average, over 8 positions, of a difference times the gain.
  PELNET_INLINE void follow_slope(Field field, Offset from, H difference) const {
    const H scaled = sixteenths(difference).times(get(step_.gain)).within(31);
    write(field, read(field, from).times(7, 8) + scaled + scaled);
  }

  Memory* memory_;
  Step& step_;
  int t_;
  int row_;
};
