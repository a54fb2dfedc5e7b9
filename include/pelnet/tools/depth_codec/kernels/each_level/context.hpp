// What the coded neighbours say about the samples of a diagonal: the prediction, the candidates,
// the contexts and the network's features. band.hpp includes this once for each ISA level.
//
// Every constant here defines bits of the stream, and the model was trained with it.

/// This works on as many rows of diagonal `t` as a vector holds, from `row` on.
template <class S>
class Neighbourhood {
  using H = Halves<S>;
  using I = typename S::I;

 public:
  PELNET_INLINE Neighbourhood(StripeState& state, int t, int row)
      : memory_(state.memory), diagonal_(state.diagonal), t_(t), row_(row) {}

  /// Sets the diagonal's prediction and expected sample, and the fields that each position
  /// inherits.
  PELNET_INLINE void predict() const {
    // This is the median predictor of JPEG-LS.
    const H w = read(fill_field, west);
    const H n = read(fill_field, north);
    const H plane = w + (n - read(fill_field, north_west));
    const H median = plane.at_least(w.at_most(n)).at_most(w.at_least(n));

    // Beside a hole the prediction is the nearest sample. A way along the row costs least, since a
    // lidar's scan lines run that way.
    const H remoteness_w = read(remoteness_field, west);
    const H remoteness_n = read(remoteness_field, north);
    const H cost_w = remoteness_w.at_least(least_remoteness) + 1;
    const H cost_n = remoteness_n.at_least(least_remoteness) + 2;
    const H cost_ne = read(remoteness_field, north_east).at_least(least_remoteness) + 3;
    const H cost = cost_w.at_most(cost_n);
    const H nearer = (cost_n < cost_w).choose(n, w);
    const H nearest = (cost_ne < cost).choose(read(fill_field, north_east), nearer);
    const H beside_hole = (remoteness_w | remoteness_n | read(remoteness_field, north_west)) > 0;
    const H prediction = beside_hole.choose(nearest, median);
    put(diagonal_.prediction, prediction);
    put(diagonal_.expected, (remoteness_w > 0).choose(hole, prediction));
    put(diagonal_.remoteness, cost.at_most(cost_ne).at_most(largest_remoteness));

    const H activity_ne = read(activity_field, north_east);
    const H activities = read(activity_field, west) + read(activity_field, north) + activity_ne;
    const H activity = (activities + activity_ne).times(1, 4);
    put(diagonal_.activity, activity);
    put(diagonal_.gain, gain_of(activity));

    const H mean_w = read(mean_field, west) + sixteenths(w - prediction);
    const H mean_ne =
        read(mean_field, north_east) + sixteenths(read(fill_field, north_east) - prediction);
    put(diagonal_.mean, (mean_w + mean_ne).times(7, 16));
    put(diagonal_.spacing, read(spacing_field, west).at_most(read(spacing_field, north_east)));
  }

  /// Sets the rest of what coding needs. It follows predict().
  PELNET_INLINE void describe() const {
    const H gain = get(diagonal_.gain);
    const Differences to = differences();
    const H w = compand(to.w, gain);
    const H n = compand(to.n, gain);
    const H ne = compand(to.ne, gain);
    const H nee = compand(to.nee, gain);
    const H mean = get(diagonal_.mean);
    const H scaled_mean = ((mean + mean).times(gain) + mean.within(16)).within(63);

    // Depth that rises is coded like depth that falls, which halves what there is to learn.
    const H flipped = w + n + ne + ne + nee + scaled_mean.times(1, 2) < 0;
    put(diagonal_.flipped, flipped);
    const auto centred = [&](H feature) PELNET_INLINE_LAMBDA { return (feature ^ flipped) + 64; };
    const H ww = compand(to.ww, gain);
    const H slope = read(row_slope_field, west).times(1, 4).within(63);
    const auto remoteness = [&](Offset at)
                                PELNET_INLINE_LAMBDA { return read(remoteness_field, at); };
    const auto share = [&](Field field, Offset at)
                           PELNET_INLINE_LAMBDA { return read(field, at).times(1, 8); };
    const H log_activity = log_of(get(diagonal_.activity));
    put(diagonal_.octave, (log_activity & ~15).times(1, 16));
    put_features(0, centred(w), centred(n), centred(nee), centred(ww));
    put_features(1, remoteness(west), remoteness(north_west), remoteness({-2, 0}),
                 remoteness({0, 2}));
    put_features(2, share(row_change_field, west), share(column_change_field, north),
                 read(row_repeat_field, west), read(column_repeat_field, north));

    const H pattern = pattern_of(to);
    put(diagonal_.pattern, pattern);
    find_jumps(to, flipped, pattern);
    const H spacing = get(diagonal_.spacing).at_most(15) << 3;
    put_features(3, centred(scaled_mean), centred(slope), log_activity, spacing);
  }

  /// Takes the diagonal's samples into its fields. It follows predict().
  PELNET_INLINE void remember(const Column& samples) const {
    const H sample = get(samples);
    const H is_hole = sample < hole + 1;
    const H prediction = get(diagonal_.prediction);
    const H fill = is_hole.choose(prediction, sample);
    const H residual = fill - prediction;
    const H size = residual.magnitude();
    write(fill_field, fill);
    write(remoteness_field, get(diagonal_.remoteness) & is_hole);
    write(spacing_field, (size < least_jump).choose(get(diagonal_.spacing), size));

    // The activity and the mean count sixteenths. An edge enters each as a difference of at most
    // some times the activity, since it says little about the surfaces that it parts.
    const H activity = get(diagonal_.activity);
    const H counted = size.at_most(activity.times(1, 2) + 8).at_most(largest_counted_residual);
    write(activity_field, is_hole.choose(activity, activity.times(3, 4) + (counted << 2)));
    const H mean_limit = activity + activity + 32;
    const H mean = get(diagonal_.mean) - sixteenths(residual);
    write(mean_field, mean.at_most(mean_limit).at_least(-mean_limit));

    const H w = read(fill_field, west);
    const H n = read(fill_field, north);
    const H unlike_w = (fill ^ w).is_not_zero();
    const H unlike_n = (fill ^ n).is_not_zero();
    follow_share(row_change_field, west, unlike_n);
    follow_share(column_change_field, north, unlike_w);
    follow_repeat(row_repeat_field, west, unlike_n, unlike_w);
    follow_repeat(column_repeat_field, north, unlike_w, unlike_n);
    follow_slope(fill - n);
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
  /// These are the neighbours' fills less the prediction.
  struct Differences {
    H w, ww, n, nw, ne, nee, nn;
  };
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
  PELNET_INLINE Differences differences() const {
    const H prediction = get(diagonal_.prediction);
    const auto to = [&](Offset at)
                        PELNET_INLINE_LAMBDA { return read(fill_field, at) - prediction; };
    return {to(west),       to({-2, 0}), to(north), to(north_west),
            to(north_east), to({2, 1}),  to({0, 2})};
  }

  /// Returns 16 times a difference, which is first limited to 1023.
  PELNET_INLINE static H sixteenths(H difference) { return difference.within(1023).scaled_up(4); }

  /// Returns a feature from -63 to 63. Of that, 16 is for any difference at all, and the rest is in
  /// proportion to the difference over the activity.
  PELNET_INLINE static H compand(H difference, H gain) {
    const H fine = sixteenths(difference);
    return (fine.within(16) + fine.times(gain)).within(63);
  }

  // The bits of a float are a logarithm that is linear between powers of two. These functions only
  // convert whole numbers exactly and truncate, so they give the same result everywhere.
  static constexpr int float_mantissa_bits = 23;
  static constexpr int float_exponent_bias = 127;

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
    return with_log(activity, scale).at_most(largest_feature);
  }

  /// Stores four features, each from 0 to `largest_feature`, as one group of channels.
  PELNET_INLINE void put_features(int group, H a, H b, H c, H d) const {
    const I first = (a | (b << 8)).words;
    const I second = (c | (d << 8)).words;
    const I low_half(0xffff);
    Word* const to = diagonal_.features[group] + row_ / 2;
    S::store(to, (first & low_half) | (second << 16));
    S::store(to + band_rows / 2, (first >> 16) | (second & I(~0xffff)));
  }

  /// Finds the jump on each side, and the contexts that depend on those. A neighbour's jump also
  /// becomes the local spacing.
  ///
  /// `up` is the smallest difference of at least `least_jump` to a neighbour, and `down` is the
  /// same in the other direction. Either is `none` if there is no such neighbour. A true mask is
  /// -1, so subtracting one adds 1.
  PELNET_INLINE void find_jumps(const Differences& to, H flipped, H pattern) const {
    constexpr int none = INT16_MAX;
    // Flipping the top bit orders numbers as unsigned ones. The negative ones are then the largest.
    H least = (none - least_jump) ^ INT16_MIN;
    H greatest = (least_jump - 1 - none) ^ INT16_MIN;
    const auto consider = [&](H difference) PELNET_INLINE_LAMBDA {
      least = least.at_most((difference - least_jump) ^ INT16_MIN);
      greatest = greatest.at_least((difference + (least_jump - 1)) ^ INT16_MIN);
    };
    consider(to.w);
    consider(to.ww);
    consider(to.n);
    consider(to.nw);
    consider(to.ne);
    consider(to.nee);
    consider(to.nn);
    const H up = (least ^ INT16_MIN) + least_jump;
    const H down = H(least_jump - 1) - (greatest ^ INT16_MIN);
    const H nearest = up.at_most(down);
    const H spacing = (nearest < none).choose(nearest, get(diagonal_.spacing));
    put(diagonal_.spacing, spacing);
    const H on_side[sides] = {flipped.choose(down, up), flipped.choose(up, down)};
    H kinds[sides];
    PELNET_UNROLL
    for (int side = 0; side < sides; ++side) {
      const H found = on_side[side] < none;
      const H jump = found.choose(on_side[side], spacing).at_most(largest_jump);
      H size = 0;
      PELNET_UNROLL
      for (const int threshold : jump_thresholds) size = size - (jump > threshold);
      put(diagonal_.jumps[side], jump);
      put(diagonal_.jump_sizes[side], size);
      kinds[side] = (size << 1) - found;
    }
    static_assert(jump_kinds == 8 + 4);
    put(diagonal_.kind_pair, (kinds[0] << 3) + (kinds[0] << 2) + kinds[1]);
    put(diagonal_.token_set, (pattern < solid_patterns).choose(kinds[0], jump_kinds));
  }

  PELNET_INLINE H pattern_of(const Differences& to) const {
    const auto append_ternary = [](H number, H digit) PELNET_INLINE_LAMBDA {
      return number + number + number + digit;
    };
    H solid = to.nw.magnitude().at_most(1);
    solid = append_ternary(solid, to.w.magnitude().at_most(2));
    solid = append_ternary(solid, to.n.magnitude().at_most(2));
    solid = append_ternary(solid, to.ne.magnitude().at_most(2));
    const auto hole_at = [&](Offset at)
                             PELNET_INLINE_LAMBDA { return read(remoteness_field, at).at_most(1); };
    const H holes = hole_at(west) | (hole_at(north) << 1) | (hole_at(north_east) << 2);
    return (holes > 0).choose(holes + (solid_patterns - 1), solid);
  }

  /// A share is a moving average over 8 positions. It settles just under 8 times
  /// `largest_feature` if the condition always holds.
  PELNET_INLINE void follow_share(Field field, Offset from, H holds) const {
    write(field, read(field, from).times(7, 8) + (holds & (largest_feature - 1)));
  }

  /// The evidence is lost where a line differs from the one beside it. It grows towards
  /// `largest_feature` where both change together.
  PELNET_INLINE void follow_repeat(Field field, Offset from, H differs, H changes) const {
    const H evidence = read(field, from);
    const H growth = (H(largest_feature) - evidence).times(1, 4) & changes;
    write(field, (evidence + growth) & (differs ^ -1));
  }

  /// The slope is 16 times the moving average, over 8 positions, of a difference times the gain.
  PELNET_INLINE void follow_slope(H difference) const {
    const H scaled = sixteenths(difference).times(get(diagonal_.gain)).within(31);
    write(row_slope_field, read(row_slope_field, west).times(7, 8) + scaled + scaled);
  }

  Memory* memory_;
  Diagonal& diagonal_;
  int t_;
  int row_;
};
