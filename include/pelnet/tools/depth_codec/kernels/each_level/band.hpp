// The code of ../band.hpp, which includes it once for each ISA level.

namespace pld_band {
using namespace pld;
// The engine has a type of this name too.
using pld::Step;

#include "pelnet/tools/depth_codec/kernels/each_level/halves.hpp"

#include "pelnet/tools/depth_codec/kernels/each_level/context.hpp"
#include "pelnet/tools/depth_codec/kernels/each_level/mixer.hpp"
#include "pelnet/tools/depth_codec/kernels/each_level/network.hpp"
#include "pelnet/tools/depth_codec/kernels/each_level/symbols.hpp"

// The encoder and the decoder share one copy of each of these three.
template <class S>
PELNET_NOINLINE void predict(StripeState& state, int t) {
  for (int row = 0; row < band_rows; row += Halves<S>::size)
    Neighbourhood<S>(state, t, row).predict();
}

template <class S>
PELNET_NOINLINE void describe(StripeState& state, int t) {
  for (int row = 0; row < band_rows; row += Halves<S>::size)
    Neighbourhood<S>(state, t, row).describe();
  run_network<S>(state.layers, state.layer_count, state.step);
}

/// Completes the memory of step `t`, and hands its last rows on to the next band.
///
/// The borders are updated in place. The entry that is overwritten lies a whole band's lag behind
/// the one that is read, so this band has finished with it.
template <class S>
PELNET_NOINLINE void remember(StripeState& state, int t, const Column& samples) {
  for (int row = 0; row < band_rows; row += Halves<S>::size)
    Neighbourhood<S>(state, t, row).remember(samples);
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

/// Gives samples to the positions of step `t` that are outside the map. One on the right repeats
/// its neighbour W, and any other its neighbour NE.
PELNET_INLINE void extend(const StripeState& state, int t, Column& samples) {
  const auto sample_at = [&](int step, int row) {
    const auto& fields = state.memory[step & reach_back].fields;
    const bool is_hole = fields[gap_field][Memory::margin + row] != 0;
    return is_hole ? std::int16_t{hole} : fields[fill_field][Memory::margin + row];
  };
  for (int row = 0; row < state.step.first_row; ++row) samples.at[row] = sample_at(t - 1, row);
  for (int row = state.step.end_row; row < band_rows; ++row)
    samples.at[row] = sample_at(t + 1 - row_lag, row - 1);
}

PELNET_INLINE bool is_empty(const Step& step, const Column& samples) {
  for (int row = step.first_row; row < step.end_row; ++row) {
    if (samples.at[row] != hole) return false;
  }
  return true;
}

/// Codes whether a step has nothing but holes, and returns that.
template <class Coder>
PELNET_INLINE bool code_empty_flag(StripeState& state, const Column& samples, Coder& coder) {
  const unsigned known = Coder::encodes && !is_empty(state.step, samples) ? 1 : 0;
  int& probability = state.empty_probability;
  const bool empty = coder.code_bit(static_cast<std::uint32_t>(probability), known) == 0;
  if (empty) {
    probability += ((1 << flag_bits) - probability) >> empty_probability_shift;
  } else {
    probability -= probability >> empty_probability_shift;
  }
  return empty;
}

template <class S, class Coder>
void code_band(StripeState& state, int rows, Coder& coder) {
  for (Memory& memory : state.memory) {
    for (int field = 0; field < field_count; ++field) {
      for (std::int16_t& value : memory.fields[field])
        value = static_cast<std::int16_t>(blank(field));
    }
  }
  Step& step = state.step;
  Column before_the_map;
  int empty_steps = 0;
  const int steps = step_count(state.width, rows);
  // The steps before 0 only bring the band above into the memory.
  for (int t = -reach_back; t < steps; ++t) {
    const int rows_started = t < 0 ? 0 : t / row_lag + 1;
    const int rows_ended = t < state.width ? 0 : (t - state.width) / row_lag + 1;
    step.first_row = rows_ended;
    step.end_row = rows_started < rows ? rows_started : rows;
    Column& samples = t < 0 ? before_the_map : state.samples[t];
    predict<S>(state, t);
    if (step.first_row >= step.end_row) {
      // No position of this step is inside the map.
    } else if (empty_steps >= empty_steps_before_flag && code_empty_flag(state, samples, coder)) {
      for (std::int16_t& sample : samples.at) sample = hole;
    } else {
      describe<S>(state, t);
      code_samples<S>(state, samples, coder);
      if (state.observe != nullptr) state.observe(state.observer, step);
      empty_steps = is_empty(step, samples) ? empty_steps + 1 : 0;
    }
    extend(state, t, samples);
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
