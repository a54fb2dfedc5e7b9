// Runs JVET's LOP filter on each CTU of a 10-bit picture, as a VVC decoder would.
//
//     embed-jvet_lop lop.safetensors
//
// docs/reference/imported_filters.md has the command that imports the model.
#include <algorithm>
#include <cstdio>
#include <vector>

#include "pelnet/model/load.hpp"
#include "pelnet/tools/imported_filter.hpp"

namespace {

constexpr int width = 416;
constexpr int height = 240;
constexpr int ctu_side = 128;
constexpr int unit_side = 4;  // VVC keeps its block data for each 4x4 luma samples.

/// A 4:2:0 picture, in the signed samples that VTM uses.
struct Frame {
  std::vector<std::int16_t> luma = std::vector<std::int16_t>(std::size_t{width} * height);
  std::vector<std::int16_t> cb = std::vector<std::int16_t>(luma.size() / 4, 512);
  std::vector<std::int16_t> cr = cb;

  pelnet::Picture<std::int16_t> view() {
    return {{{luma.data(), width, width, height},
             {cb.data(), width / 2, width / 2, height / 2},
             {cr.data(), width / 2, width / 2, height / 2}},
            10};
  }
};

/// One number for each unit.
struct UnitMap {
  static constexpr int columns = width / unit_side;
  static constexpr int rows = height / unit_side;
  std::vector<std::int8_t> numbers = std::vector<std::int8_t>(std::size_t{columns} * rows);

  pelnet::Plane<std::int8_t> view() { return {numbers.data(), columns, columns, rows}; }
};

/// What a decoder has once it has reconstructed a picture. Here it is made up.
struct Decoded {
  Frame reconstruction;
  Frame prediction;
  UnitMap luma_strength;  // the deblocking filter's boundary strength
  UnitMap chroma_strength;
  UnitMap block_type;  // 0 for intra, 1 for uni-prediction, 2 for bi-prediction
  int base_qp = 32;
  int slice_qp = 35;

  Decoded() {
    for (std::size_t i = 0; i < prediction.luma.size(); ++i) {
      prediction.luma[i] = static_cast<std::int16_t>(200 + i % width / 16 * 24);
      reconstruction.luma[i] = static_cast<std::int16_t>(200 + i % width * 3 / 2);
    }
    for (std::size_t i = 0; i < luma_strength.numbers.size(); i += 4) luma_strength.numbers[i] = 2;
  }
};

pelnet::Status filter_by_ctu(const pelnet::LoopFilter& filter, Decoded& decoded, Frame& filtered) {
  std::vector<std::byte> scratch(filter.scratch_size());
  const std::vector<pelnet::FilterInput> further = {
      {"pred", decoded.prediction.view()},
      {"bs_luma", decoded.luma_strength.view(), unit_side},
      {"bs_chroma", decoded.chroma_strength.view(), unit_side},
      {"ipb", decoded.block_type.view(), unit_side},
      {"qp_base", decoded.base_qp}};
  for (int y = 0; y < height; y += ctu_side) {
    for (int x = 0; x < width; x += ctu_side) {
      // The inputs must be final up to filter.reach() samples beyond the CTU.
      const pelnet::Rect ctu{x, y, std::min(ctu_side, width - x), std::min(ctu_side, height - y)};
      PELNET_TRY(filter.apply(decoded.reconstruction.view(), further, filtered.view(), ctu,
                              decoded.slice_qp, scratch));
    }
  }
  return {};
}

pelnet::Status run(const char* path) {
  PELNET_TRY_VALUE(filter, pelnet::create_imported_filter(pelnet::load_model(path)));
  Decoded decoded;
  Frame filtered;
  PELNET_TRY(filter_by_ctu(filter, decoded, filtered));
  long sum = 0;
  for (const std::int16_t sample : filtered.luma) sum += sample;
  std::printf("reach %d, sum of luma %ld\n", filter.reach(), sum);
  return {};
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  if (argc != 2) {
    std::fprintf(stderr, "usage: %s MODEL\n", argv[0]);
    return 2;
  }
  const pelnet::Status status = run(argv[1]);
  if (!status) std::fprintf(stderr, "%s\n", status.message());
  return status ? 0 : 1;
}
