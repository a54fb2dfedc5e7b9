// Runs the third generation of the interpolator up to its network. Training thus sees the very
// hypotheses and evidence that the tool makes.
#include <cstring>
#include <vector>

#include "pelnet/tools/interpolate/third_generation/generation.hpp"

namespace {

using namespace pelnet;
using namespace pelnet::detail;
using namespace pelnet::detail::interpolation;

/// host.py has the same fields. A picture is 8-bit luma that fits one tile, and its sides are
/// multiples of 16.
struct Job {
  int width;
  int height;
  const std::uint8_t* first;
  const std::uint8_t* second;
  Word* pairs;            ///< [row][column][hypothesis], with a margin of `separable_radius`
  Word* evidence;         ///< [row][column][word], at half the resolution
  std::uint8_t* crossed;  ///< [block row][block column]: 1 where something may move through
};

Components<std::uint8_t> luma_alone(const Job& job, std::uint8_t* samples) {
  return components_of(Picture<std::uint8_t>{{{samples, job.width, job.width, job.height}}, 8});
}

Components<const std::uint8_t> luma_alone(const Job& job, const std::uint8_t* samples) {
  return components_of(
      Picture<const std::uint8_t>{{{samples, job.width, job.width, job.height}}, 8});
}

void copy_pairs(const Job& job, const AlignedPairs* pairs) {
  Word* out = job.pairs;
  for (int y = -separable_radius; y < job.height + separable_radius; ++y) {
    for (int x = -separable_radius; x < job.width + separable_radius; ++x) {
      for (int h = 0; h < hypothesis_count; ++h) *out++ = *pairs[h].at(x, y);
    }
  }
}

/// The engine holds a row as planes of words. Training wants a position's words together.
void copy_evidence(const Job& job, const ThirdGeneration& generation, Isa isa) {
  constexpr int words = ThirdGeneration::input_channels / 4;
  std::vector<Word> planes(std::size_t{window_stride} * words);
  Word* out = job.evidence;
  for (int y = 0; y < job.height / 2; ++y) {
    const WordRow row{y, 0, job.width / 2, planes.data(), window_stride};
    generation.load_evidence(row, isa);
    for (int x = 0; x < row.count; ++x) {
      for (int word = 0; word < words; ++word) *out++ = row.plane(word)[x];
    }
  }
}

void copy_crossed(const Job& job, const ThirdGeneration& generation) {
  std::uint8_t* out = job.crossed;
  for (int y = 0; y < job.height / block; ++y) {
    for (int x = 0; x < job.width / block; ++x) *out++ = generation.is_crossed(x, y) ? 1 : 0;
  }
}

std::size_t scratch_bytes() {
  Arena counter;
  const ThirdGeneration counted(counter, 0);
  return counter.size();
}

}  // namespace

/// Returns false, and writes nothing, if there is a cut between the pictures.
extern "C" bool interpolate_host_run(const Job* job) {
  thread_local std::vector<std::byte> scratch(scratch_bytes());
  const Scratch memory(scratch);
  Arena arena(memory);
  ThirdGeneration generation(arena, 0);
  std::uint8_t* const no_output = nullptr;
  Pictures<std::uint8_t> pictures{luma_alone(*job, job->first), luma_alone(*job, job->second),
                                  luma_alone(*job, no_output)};
  const Context serial;
  if (generation.detect_cut(pictures.luma, serial)) return false;

  const Tile<std::uint8_t> tile(pictures, {0, 0, job->width, job->height}, serial);
  generation.form_hypotheses(tile);
  copy_pairs(*job, generation.pairs());
  copy_evidence(*job, generation, tile.isa());
  copy_crossed(*job, generation);
  return true;
}
