// The code of ../band.hpp, which includes it once for each ISA level.

namespace pld_band {
using namespace pld;

#include "pelnet/tools/depth_codec/kernels/each_level/halves.hpp"

#include "pelnet/tools/depth_codec/kernels/each_level/row_sets.hpp"

#include "pelnet/tools/depth_codec/kernels/each_level/classes.hpp"
#include "pelnet/tools/depth_codec/kernels/each_level/context.hpp"
#include "pelnet/tools/depth_codec/kernels/each_level/mixer.hpp"
#include "pelnet/tools/depth_codec/kernels/each_level/network.hpp"
#include "pelnet/tools/depth_codec/kernels/each_level/tokens.hpp"

#include "pelnet/tools/depth_codec/kernels/each_level/syntax.hpp"

// The encoder and the decoder share one copy of each of these three.
template <class S>
PELNET_NOINLINE void predict(StripeState& state, int t) {
  for_each_vector<S>([&](int row)
                         PELNET_INLINE_LAMBDA { Neighbourhood<S>(state, t, row).predict(); });
}

template <class S>
PELNET_SOURCE_ORDER PELNET_NOINLINE void describe(StripeState& state, int t) {
  for_each_vector<S>([&](int row)
                         PELNET_INLINE_LAMBDA { Neighbourhood<S>(state, t, row).describe(); });
  run_network<S>(state.fixed->dense, state.diagonal);
}

/// Completes the memory of diagonal `t`, and hands its last rows on to the next band.
///
/// The borders are updated in place. The entry that is overwritten lies a whole band's lag behind
/// the one that is read, so this band has finished with it.
template <class S>
PELNET_NOINLINE void remember(StripeState& state, int t, const Column& samples) {
  for_each_vector<S>(
      [&](int row) PELNET_INLINE_LAMBDA { Neighbourhood<S>(state, t, row).remember(samples); });
  Memory& memory = state.memory[t & reach_back];
  const Border& above = state.borders[reach_back + t];
  PELNET_UNROLL
  for (int field = 0; field < shared_fields; ++field)
    std::memcpy(memory.fields[field] + Memory::margin - reach_up, &above.fields[field],
                sizeof(Word));
  const int t_below = t - row_lag * band_rows;
  if (t_below < -reach_back) return;
  Border& below = state.borders[reach_back + t_below];
  constexpr int last_rows = Memory::margin + band_rows - reach_up;
  PELNET_UNROLL
  for (int field = 0; field < shared_fields; ++field)
    std::memcpy(&below.fields[field], memory.fields[field] + last_rows, sizeof(Word));
}

/// Gives samples to the positions of diagonal `t` that are outside the map. One on the right
/// repeats its neighbour W, and any other its neighbour NE.
PELNET_INLINE void extend(const StripeState& state, int t, Column& samples) {
  const auto sample_at = [&](int earlier, int row) {
    const auto& fields = state.memory[earlier & reach_back].fields;
    const bool is_hole = fields[remoteness_field][Memory::margin + row] != 0;
    return is_hole ? std::int16_t{hole} : fields[fill_field][Memory::margin + row];
  };
  for (int row = 0; row < state.diagonal.first_row; ++row) samples.at[row] = sample_at(t - 1, row);
  for (int row = state.diagonal.end_row; row < band_rows; ++row)
    samples.at[row] = sample_at(t + 1 - row_lag, row - 1);
}

template <class S>
PELNET_INLINE bool is_empty(const Diagonal& diagonal, const Column& samples) {
  if (samples.at[diagonal.first_row] != hole) return false;
  const RowSet solid = rows_where<S>(
      [&](int row) PELNET_INLINE_LAMBDA { return Halves<S>::load(samples.at + row) > hole; });
  return (solid & diagonal.inside) == 0;
}

/// Codes whether a diagonal has nothing but holes, and returns that.
template <class S, class Coder>
PELNET_INLINE bool code_empty_flag(StripeState& state, const Column& samples, Coder& coder) {
  const unsigned known = Coder::encodes && !is_empty<S>(state.diagonal, samples) ? 1 : 0;
  int& probability = state.empty_probability;
  const bool empty = coder.code_bit(static_cast<std::uint32_t>(probability), known) == 0;
  if (empty) {
    probability += (certainty - probability) >> empty_probability_shift;
  } else {
    probability -= probability >> empty_probability_shift;
  }
  return empty;
}

PELNET_INLINE void find_rows_inside(int width, int rows, int t, Diagonal& diagonal) {
  const int rows_started = t < 0 ? 0 : t / row_lag + 1;
  const int rows_ended = t < width ? 0 : (t - width) / row_lag + 1;
  diagonal.first_row = rows_ended;
  diagonal.end_row = std::min(rows_started, rows);
  diagonal.inside = rows_before(diagonal.end_row) & ~rows_before(diagonal.first_row);
}

template <class S, class Coder>
void code_band(StripeState& state, int rows, Coder& coder) {
  for (Memory& memory : state.memory) {
    for (int field = 0; field < field_count; ++field) {
      for (std::int16_t& value : memory.fields[field])
        value = static_cast<std::int16_t>(blank(field));
    }
  }
  Diagonal& diagonal = state.diagonal;
  Column before_the_map;
  int empty_diagonals = 0;
  const int diagonals = diagonal_count(state.width, rows);
  // The diagonals before 0 only bring the band above into the memory.
  for (int t = -reach_back; t < diagonals; ++t) {
    // The rows inside the map change only at a band's two ends.
    if (t <= row_lag * band_rows || t >= state.width)
      find_rows_inside(state.width, rows, t, diagonal);
    Column& samples = t < 0 ? before_the_map : state.samples[t];
    predict<S>(state, t);
    if (diagonal.inside == 0) {
      // No position of this diagonal is inside the map.
    } else if (empty_diagonals >= empty_diagonals_before_flag &&
               code_empty_flag<S>(state, samples, coder)) {
      for (std::int16_t& sample : samples.at) sample = hole;
    } else {
      describe<S>(state, t);
      code_samples<S>(state, samples, coder);
      if (state.observe != nullptr) state.observe(state.observer, diagonal);
      empty_diagonals = is_empty<S>(diagonal, samples) ? empty_diagonals + 1 : 0;
    }
    if (diagonal.inside != all_rows) extend(state, t, samples);
    remember<S>(state, t, samples);
  }
}

}  // namespace pld_band

template <class S = Tag>
constexpr pld::BandKernels make_table(pld::BandKernels* /*kind*/, Level /*level*/) {
  // A band's rows fill 256 bits. The portable level takes one lane at a time, since compilers need
  // a minute for this many operations on arrays of four.
  using Narrow =
      std::conditional_t<Level::isa == Isa::portable, portable::OneLane, typename S::Narrow>;
  return {pld_band::code_band<Narrow, pld::ArithmeticEncoder>,
          pld_band::code_band<Narrow, pld::ArithmeticDecoder>};
}
