// The tools' own inner steps, so that training sees exactly what they will. Not a stable interface.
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
using Dense = nb::ndarray<T, nb::ndim<rank>, nb::c_contig, nb::device::cpu>;

template <class T>
Plane<T> dense_plane(const Dense<T, 2>& array) {
  const auto width = static_cast<int>(array.shape(1));
  return {array.data(), width, width, static_cast<int>(array.shape(0))};
}

/// The least error of VVC's modes for each of `blocks`: x, y and the samples above-right.
void vvc_errors(const Dense<const std::uint16_t, 2>& decoded,
                const Dense<const std::uint16_t, 2>& original, int bit_depth,
                const Dense<const int, 2>& blocks, int side, float knee,
                const Dense<float, 1>& errors) {
  constexpr int modes = 67, most = 64;
  VvcIntra vvc;
  std::uint16_t prediction[most * most];
  for (std::size_t b = 0; b < errors.size(); ++b) {
    const Rect area{blocks(b, 0), blocks(b, 1), side, side};
    check(vvc.gather(dense_plane(decoded), area, {true, true, blocks(b, 2), 0}, bit_depth));
    const auto truth = dense_plane(original).crop(area);
    errors(b) = INFINITY;
    for (int mode = 0; mode < modes; ++mode) {
      check(vvc.predict(Plane<std::uint16_t>{prediction, side, side, side}, mode));
      float sums[most] = {};  // by column, so that it vectorises
      for (int y = 0; y < side; ++y) {
        for (int x = 0; x < side; ++x) {
          const auto d = static_cast<float>(std::abs(truth.at(x, y) - prediction[y * side + x]));
          sums[x] += d * d / (1 + d * knee);
        }
      }
      errors(b) = std::min(
          errors(b), std::accumulate(sums, sums + side, 0.0F) / static_cast<float>(side * side));
    }
  }
}

/// Fills [hypothesis][row][column][picture], with a block's margin, and the three fields of
/// vectors. With room for one hypothesis it is the first generation's search.
void align(const Dense<const std::uint8_t, 2>& first, const Dense<const std::uint8_t, 2>& second,
           bool fading, const Dense<std::int16_t, 4>& pairs, const Dense<int, 4>& vectors) {
  InputPlanes<std::uint8_t> luma{{dense_plane(first), dense_plane(second)}};
  const Rect window{0, 0, luma.pictures[0].width, luma.pictures[0].height};
  const auto lay_out = [&](Arena& arena) {
    return std::pair<MotionSearch, Hypotheses>{{arena, window.width, window.height},
                                               {arena, window.width, window.height}};
  };
  Arena counter;
  lay_out(counter);
  const ThreadScratch scratch(counter.size());
  Arena arena(scratch.view);
  auto [motion, more] = lay_out(arena);
  const Tone tones[2] = {Tone::of(luma.pictures[0], 8), Tone::of(luma.pictures[1], 8)};
  if (fading) luma.compensate_fade(tones);
  motion.pyramids.build(window.width, window.height, luma.row_reader(window), {});
  const MotionField& best = motion.search({});
  AlignedPairs outs[hypothesis_count];
  for (std::size_t h = 0; h < pairs.shape(0); ++h)
    outs[h] = {reinterpret_cast<Word*>(&pairs(h, 0, 0, 0)), window.width + 2 * block};
  const Alignment<std::uint8_t> alignment{luma, 0, 0, window};
  if (pairs.shape(0) == 1) return alignment.run({&best}, outs, {});
  more.find(motion, {});
  const MotionField* const fields[] = {&best, &more.background, &more.foreground};
  more.align(alignment, best, outs, {});
  for (std::size_t h = 0; h < 3; ++h)
    std::memcpy(&vectors(h, 0, 0, 0), fields[h]->data, vectors.nbytes() / 3);
}

/// The network's input, as [row][column][channel], from what `align` gave.
void evidence(const Dense<std::int16_t, 4>& pairs, const Dense<int, 4>& vectors,
              const Dense<std::uint8_t, 3>& out) {
  const auto width = static_cast<int>(out.shape(1)), height = static_cast<int>(out.shape(0));
  const int columns = 2 * width / block, stride = width + 2 * max_lanes;
  // With room for the kernel's last vector.
  std::vector<Word> samples(pairs.size() / 2 + std::size_t{2} * max_lanes),
      row(static_cast<std::size_t>(stride) * evidence_channels / 4);
  std::memcpy(samples.data(), pairs.data(), pairs.nbytes());
  AlignedPairs in[hypothesis_count];
  MotionField fields[3];
  for (std::size_t h = 0; h < hypothesis_count; ++h)
    in[h] = {&samples[h * pairs.shape(1) * pairs.shape(2)], 2 * width + 2 * block};
  for (std::size_t h = 0; h < 3; ++h)
    fields[h] = {reinterpret_cast<MotionVector*>(&vectors(h, 0, 0, 0)), columns, columns,
                 2 * height / block};
  for (int y = 0; y < height; ++y) {
    const WordRow words{y, 0, width, row.data(), stride};
    Evidence{in, fields[0], fields[1], fields[2]}.load(words, best_isa());
    for (int x = 0; x < width; ++x) {
      for (int p = 0; p < evidence_channels / 4; ++p)
        std::memcpy(&out(y, x, 4 * p), words.plane(p) + x, sizeof(Word));
    }
  }
}

/// Replaces [picture][row][column][channel] by the decoder's latents, and gives the symbol and the
/// table of each. The model needs only its last layer.
void quantise_latents(const pelnet_model& model, const Dense<const int, 1>& qualities,
                      const Dense<std::int16_t, 4>& values, const Dense<int, 4>& symbols,
                      const Dense<int, 4>& tables) {
  using namespace image;
  EntropyModel entropy;
  check(entropy.read(model.inner.data(), model.inner.data().layers.back()));
  const Size grid{static_cast<int>(values.shape(2)), static_cast<int>(values.shape(1))};
  const auto lay_out = [&](Arena& arena) {
    return std::tuple<Latents, Contexts, TrellisSearch>{
        {entropy.channels, grid, arena}, {entropy, grid.width, arena}, {entropy, arena}};
  };
  Arena counter;
  lay_out(counter);
  const ThreadScratch scratch(counter.size());
  Arena arena(scratch.view);
  auto [latents, contexts, search] = lay_out(arena);
  const std::size_t each = values.size() / qualities.size();
  for (std::size_t picture = 0, at = 0; picture < qualities.size(); ++picture) {
    std::copy_n(values.data() + picture * each, each, latents.at(0, 0));
    contexts.start(qualities(picture), 0, table_at<SparseKernels>(best_isa()));
    quantise_rows(entropy.channels, contexts, search, latents, 0, grid.height,
                  [&](int table, int symbol) {
                    tables.data()[at] = table;
                    symbols.data()[at++] = symbol;
                  });
    std::copy_n(latents.at(0, 0), each, values.data() + picture * each);
  }
}

}  // namespace

void bind_training(nb::module_& module) {
  module.def("vvc_errors", vvc_errors).def("align", align).def("evidence", evidence);
  module.def("quantise_latents", quantise_latents);
}

}  // namespace pelnet::python
