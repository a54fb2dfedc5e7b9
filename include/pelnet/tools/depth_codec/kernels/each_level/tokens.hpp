// Turns a diagonal's samples into the tokens of ../tokens.hpp, and back. band.hpp includes this
// once for each ISA level.

/// This works on as many rows as a vector holds, from `row` on. What it gives for a row that is no
/// surprise means nothing.
template <class S>
class Tokens {
  using H = Halves<S>;

 public:
  PELNET_INLINE Tokens(Diagonal& diagonal, int row) : diagonal_(diagonal), row_(row) {}

  /// Sets each sample's token, and its k if it has one.
  ///
  /// The distances 1, jump - 1, jump and jump + 1 from the prediction each have a token. For any
  /// other distance below the jump, k counts from the nearer of 2 and jump - 2. Above the jump, it
  /// counts from jump + 2.
  PELNET_INLINE void tokenise(const Column& samples, Column& ks) const {
    const H sample = get(samples);
    const H residual = sample - get(diagonal_.prediction);
    const H on_side_1 = (residual ^ get(diagonal_.flipped)) < 0;
    const H distance = residual.magnitude();
    const H beyond_jump = distance - on_side(on_side_1, diagonal_.jumps);
    const H from_one = distance - 2;
    const H from_jump = beyond_jump.magnitude() - 2;
    put(ks, from_one.at_most(from_jump));

    const H below = (from_jump < from_one).choose(token_of(below_jump, 0), token_of(above_one, 0));
    const H in_range = (beyond_jump > 0).choose(token_of(above_jump, 0), below);
    const H at_jump = beyond_jump + beyond_jump + token_of(jump_itself, 0);
    const H beyond_one = (from_jump < 0).choose(at_jump, in_range);
    const H sided = (distance > 1).choose(beyond_one, token_of(one, 0)) - on_side_1;
    const H solid = (distance > 0).choose(sided, prediction_token);
    static_assert(hole_token == 0);
    put(diagonal_.tokens, solid & (sample > hole));
  }

  /// Sets each surprise to the sample that its token stands for if k is 0, and any other row to
  /// what was expected. With a k, the sample is the prediction + residual + direction * k.
  PELNET_INLINE void reconstruct(Column& samples, Column& residuals, Column& directions) const {
    const H token = get(diagonal_.tokens);
    const H on_side_1 = -(token & 1);
    const H first = token & ~1;  // This is the token of the same distance on side 0.
    const H jump = on_side(on_side_1, diagonal_.jumps);
    const auto reaches = [&](Distance distance)
                             PELNET_INLINE_LAMBDA { return first > token_of(distance, 0) - 1; };
    const H at_jump = jump + (first - token_of(jump_itself, 0)).times(1, 2);
    const H beside_jump = jump + reaches(above_jump).choose(2, -2);
    const H in_range = reaches(below_jump).choose(beside_jump, 2);
    const H beyond_one = reaches(above_one).choose(in_range, at_jump);
    const H distance = reaches(jump_less_1).choose(beyond_one, first.at_most(1));

    const H downwards = on_side_1 ^ get(diagonal_.flipped);
    const H residual = (distance ^ downwards) - downwards;
    put(residuals, residual);
    const H sample = (token > hole_token).choose(get(diagonal_.prediction) + residual, hole);
    put(samples,
        mask_without<S>(diagonal_.surprises, row_).choose(get(diagonal_.expected), sample));
    const H counts_back = reaches(below_jump) ^ reaches(above_jump);
    put(directions, (downwards ^ counts_back) | 1);
  }

  /// Sets the context of each class, and returns the mask of the tokens that have one.
  PELNET_INLINE H find_class_contexts() const {
    const H token = get(diagonal_.tokens);
    const H twice_range = (token & ~1) - first_range_token;
    static_assert(jump_sizes == 6 && octave_count == 8);
    const H range_and_size =
        twice_range + twice_range + twice_range + on_side(-(token & 1), diagonal_.jump_sizes);
    put(diagonal_.class_context, range_and_size.scaled_up(3) + get(diagonal_.octave));
    return token > first_range_token - 1;
  }

 private:
  PELNET_INLINE H get(const Column& column) const { return H::load(column.at + row_); }
  PELNET_INLINE void put(Column& column, H value) const { value.store(column.at + row_); }
  PELNET_INLINE H on_side(H on_side_1, const Column (&columns)[sides]) const {
    return on_side_1.choose(get(columns[1]), get(columns[0]));
  }

  Diagonal& diagonal_;
  int row_;
};
