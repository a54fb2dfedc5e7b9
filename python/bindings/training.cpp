// Binds some inner steps of the tools, so that training sees exactly what the tools will compute.
// This is not a stable interface.
#include <cmath>
#include <numeric>

#include "bindings.hpp"
#include "pelnet/tools/image_codec/trellis.hpp"
#include "pelnet/tools/interpolate/second_generation/evidence.hpp"
#include "pelnet/tools/interpolate/second_generation/hypotheses.hpp"
#include "pelnet/tools/vvc_intra.hpp"

namespace pelnet::python {
namespace {

using namespace detail;
using namespace detail::interpolation;

template <class T, std::size_t rank>
using ContiguousArray = nb::ndarray<T, nb::ndim<rank>, nb::c_contig, nb::device::cpu>;

template <class T>
Plane<T> contiguous_plane(const ContiguousArray<T, 2>& array) {
  const auto height = static_cast<int>(array.shape(0));
  const auto width = static_cast<int>(array.shape(1));
  return {array.data(), width, width, height};
}

/// Returns the bytes that `allocate` takes from an arena.
template <class Allocate>
std::size_t bytes_taken_by(const Allocate& allocate) {
  Arena counter;
  allocate(counter);
  return counter.size();
}

// For the depth predictors.

constexpr int vvc_mode_count = 67;
constexpr int largest_vvc_side = 64;

/// Returns the mean of d² / (1 + d · knee) over a square block, where d is the absolute error.
float robust_mean_error(Plane<const std::uint16_t> original, const std::uint16_t* prediction,
                        int side, float knee) {
  float column_sums[largest_vvc_side] = {};  // With a sum for each column, the loop vectorises.
  for (int y = 0; y < side; ++y) {
    for (int x = 0; x < side; ++x) {
      const auto error = static_cast<float>(std::abs(original.at(x, y) - prediction[y * side + x]));
      column_sums[x] += error * error / (1 + error * knee);
    }
  }
  return std::accumulate(column_sums, column_sums + side, 0.0F) / static_cast<float>(side * side);
}

/// Fills `errors` with each block's least error among VVC's intra modes. A row of `blocks` is x, y
/// and the number of decoded samples above and to the right.
void vvc_errors(const ContiguousArray<const std::uint16_t, 2>& decoded,
                const ContiguousArray<const std::uint16_t, 2>& original, int bit_depth,
                const ContiguousArray<const int, 2>& blocks, int side, float knee,
                const ContiguousArray<float, 1>& errors) {
  VvcIntra vvc;
  std::uint16_t prediction[largest_vvc_side * largest_vvc_side];
  for (std::size_t index = 0; index < errors.size(); ++index) {
    const Rect area{blocks(index, 0), blocks(index, 1), side, side};
    Neighbours neighbours;
    neighbours.left = true;
    neighbours.above = true;
    neighbours.above_right = blocks(index, 2);
    neighbours.below_left = 0;
    check(vvc.gather(contiguous_plane(decoded), area, neighbours, bit_depth));

    const auto original_block = contiguous_plane(original).crop(area);
    float least = INFINITY;
    for (int mode = 0; mode < vvc_mode_count; ++mode) {
      check(vvc.predict(Plane<std::uint16_t>{prediction, side, side, side}, mode));
      least = std::min(least, robust_mean_error(original_block, prediction, side, knee));
    }
    errors(index) = least;
  }
}

// For the frame interpolator.

/// The motion fields are the best one, the background's and the foreground's.
constexpr std::size_t motion_field_count = 3;

/// Searches the motion between two pictures, and moves both to the middle along it.
///
/// `pairs` becomes [hypothesis][row][column][picture], with a margin of one block on each side, and
/// `vectors` becomes the motion fields. If `pairs` has room for only one hypothesis, this is the
/// first generation's search, and `vectors` is left alone.
void align(const ContiguousArray<const std::uint8_t, 2>& first,
           const ContiguousArray<const std::uint8_t, 2>& second, bool fading,
           const ContiguousArray<std::int16_t, 4>& pairs, const ContiguousArray<int, 4>& vectors) {
  constexpr int bit_depth = 8;
  const Context serial;
  InputPlanes<std::uint8_t> luma{{contiguous_plane(first), contiguous_plane(second)}};
  const Rect window{0, 0, luma.pictures[0].width, luma.pictures[0].height};
  const auto allocate = [&](Arena& arena) {
    return std::pair<MotionSearch, Hypotheses>{{arena, window.width, window.height},
                                               {arena, window.width, window.height}};
  };
  const ThreadScratch scratch(bytes_taken_by(allocate));
  Arena arena(scratch.view);
  auto [motion, hypotheses] = allocate(arena);

  const Tone tones[2] = {Tone::of(luma.pictures[0], bit_depth),
                         Tone::of(luma.pictures[1], bit_depth)};
  if (fading) luma.compensate_fade(tones);
  motion.pyramids.build(window.width, window.height, luma.row_reader(window), serial);
  const MotionField& best = motion.search(serial);

  AlignedPairs aligned[hypothesis_count];
  for (std::size_t h = 0; h < pairs.shape(0); ++h)
    aligned[h] = {reinterpret_cast<Word*>(&pairs(h, 0, 0, 0)), window.width + 2 * block};
  const Alignment<std::uint8_t> alignment{luma, 0, 0, window};
  if (pairs.shape(0) == 1) {
    alignment.run({&best}, aligned, serial);
    return;
  }

  hypotheses.find(motion, serial);
  hypotheses.align(alignment, best, aligned, serial);
  const MotionField* const fields[] = {&best, &hypotheses.layers.background,
                                       &hypotheses.layers.foreground};
  const std::size_t field_bytes = vectors.nbytes() / motion_field_count;
  for (std::size_t f = 0; f < motion_field_count; ++f)
    std::memcpy(&vectors(f, 0, 0, 0), fields[f]->data, field_bytes);
}

/// Fills `out` with the network's input, as [row][column][channel], from what `align` gave. The
/// network runs at half the pictures' resolution.
void evidence(const ContiguousArray<std::int16_t, 4>& pairs, const ContiguousArray<int, 4>& vectors,
              const ContiguousArray<std::uint8_t, 3>& out) {
  constexpr int channels_a_word = sizeof(Word);
  constexpr int words_a_position = evidence_channels / channels_a_word;
  const auto height = static_cast<int>(out.shape(0));
  const auto width = static_cast<int>(out.shape(1));

  // A word holds one pair. The kernel's last vector reaches past the end, so this copy has room.
  std::vector<Word> padded_pairs(pairs.size() / 2 + std::size_t{2} * max_lanes);
  std::memcpy(padded_pairs.data(), pairs.data(), pairs.nbytes());
  const std::size_t pairs_a_hypothesis = pairs.shape(1) * pairs.shape(2);
  AlignedPairs aligned[hypothesis_count];
  for (std::size_t h = 0; h < hypothesis_count; ++h)
    aligned[h] = {&padded_pairs[h * pairs_a_hypothesis], 2 * width + 2 * block};

  const int block_columns = 2 * width / block;
  const int block_rows = 2 * height / block;
  MotionField fields[motion_field_count];
  for (std::size_t f = 0; f < motion_field_count; ++f) {
    auto* const data = reinterpret_cast<MotionVector*>(&vectors(f, 0, 0, 0));
    fields[f] = {data, block_columns, block_columns, block_rows};
  }

  // The engine holds a row as planes of words. Training wants the channels of a position together.
  const int stride = width + 2 * max_lanes;
  std::vector<Word> row(static_cast<std::size_t>(stride) * words_a_position);
  for (int y = 0; y < height; ++y) {
    const WordRow words{y, 0, width, row.data(), stride};
    Evidence{aligned, fields[0], fields[1], fields[2]}.load(words, best_isa());
    for (int x = 0; x < width; ++x) {
      for (int word = 0; word < words_a_position; ++word)
        std::memcpy(&out(y, x, channels_a_word * word), words.plane(word) + x, sizeof(Word));
    }
  }
}

// For the image codec.

/// Quantises latents, [picture][row][column][channel], as the encoder does. `values` becomes what
/// the decoder reconstructs, and `symbols` and `tables` become what is coded for each latent, and
/// with which table. Of the model, only the last layer is used.
void quantise_latents(const pelnet_model& model, const ContiguousArray<const int, 1>& qualities,
                      const ContiguousArray<std::int16_t, 4>& values,
                      const ContiguousArray<int, 4>& symbols,
                      const ContiguousArray<int, 4>& tables) {
  using namespace image;
  EntropyModel entropy;
  check(entropy.read(model.object.data(), model.object.data().layers.back()));
  const Size grid{static_cast<int>(values.shape(2)), static_cast<int>(values.shape(1))};
  const auto allocate = [&](Arena& arena) {
    return std::tuple<Latents, Contexts, TrellisSearch>{
        {entropy.channels, grid, arena}, {entropy, grid.width, arena}, {entropy, arena}};
  };
  const ThreadScratch scratch(bytes_taken_by(allocate));
  Arena arena(scratch.view);
  auto [latents, contexts, search] = allocate(arena);

  std::size_t recorded = 0;
  const auto record = [&](int table, int symbol) {
    tables.data()[recorded] = table;
    symbols.data()[recorded] = symbol;
    ++recorded;
  };
  const std::size_t latents_a_picture = values.size() / qualities.size();
  for (std::size_t index = 0; index < qualities.size(); ++index) {
    std::int16_t* const picture_values = values.data() + index * latents_a_picture;
    std::copy_n(picture_values, latents_a_picture, latents.at(0, 0));
    contexts.start(qualities(index), 0, table_at<SparseKernels>(best_isa()));
    quantise_rows(entropy.channels, contexts, search, latents, 0, grid.height, record);
    std::copy_n(latents.at(0, 0), latents_a_picture, picture_values);
  }
}

}  // namespace

void bind_training(nb::module_& module) {
  module.def("vvc_errors", vvc_errors);
  module.def("align", align);
  module.def("evidence", evidence);
  module.def("quantise_latents", quantise_latents);
}

}  // namespace pelnet::python
