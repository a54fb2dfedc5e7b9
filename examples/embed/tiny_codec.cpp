// The smallest codec that has an intra tool and the loop filter in it. It codes 8-bit grey in fixed
// blocks of 16x16, without a transform. docs/guides/walkthrough.md explains it and quotes from it.
//
//   embed-tiny_codec weights/depth_extended_16_v2.safetensors weights/loop_filter_v2.safetensors
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <vector>

#include "pelnet/entropy/range_coder.hpp"
#include "pelnet/metrics/psnr.hpp"
#include "pelnet/model/load.hpp"
#include "pelnet/tools/depth_intra.hpp"
#include "pelnet/tools/filter_strength.hpp"
#include "pelnet/tools/loop_filter.hpp"

namespace {

using pelnet::Error;
using pelnet::Rect;
using pelnet::Result;
using pelnet::Status;
using Bytes = std::vector<std::uint8_t>;
using View = pelnet::Plane<std::uint8_t>;

constexpr int width = 256;
constexpr int height = 128;
constexpr int size = 16;      // of a predicted block
constexpr int ctu_size = 64;  // of an area that has one filter strength
constexpr int qp = 28;
constexpr int step = 16;  // 2^((qp - 4) / 6)

// The syntax elements are fixed-length codes. A level has an offset, which makes it positive.
constexpr int candidate_bits = 3;
constexpr int level_bits = 6;
constexpr int level_offset = 1 << (level_bits - 1);

struct Image {
  Bytes samples = Bytes(std::size_t{width} * height);
  View view() { return {samples.data(), width, width, height}; }
};

struct Tools {
  pelnet::DepthPredictor predictor;
  pelnet::LoopFilter filter;
  std::uint64_t hash;  ///< of both models, for the stream to name them
  std::vector<std::byte> scratch;
};

Result<Tools> set_up(const char* predictor_path, const char* filter_path) {
  PELNET_TRY_VALUE(predictor_model, pelnet::load_model(predictor_path));
  PELNET_TRY_VALUE(filter_model, pelnet::load_model(filter_path));
  PELNET_TRY_VALUE(predictor, pelnet::DepthPredictor::create(predictor_model));
  PELNET_TRY_VALUE(filter, pelnet::LoopFilter::create(filter_model));
  std::vector<std::byte> scratch(std::max(predictor.scratch_size(), filter.scratch_size()));
  return Tools{predictor, filter, predictor_model.hash() + filter_model.hash(), scratch};
}

pelnet::Neighbours neighbours_of(const Rect& block) {
  // In raster order the whole row above is decoded, and nothing below is.
  return {block.x > 0, block.y > 0, width - block.x - size, 0};
}

/// Returns the index of the network's prediction with the least SSE.
Result<int> choose_candidate(Tools& tools, const View& source, const View& decoded,
                             const Rect& block) {
  std::uint8_t samples[8 * size * size];
  const View stack{samples, size, size, tools.predictor.candidates() * size};
  PELNET_TRY(
      tools.predictor.predict(decoded, block, neighbours_of(block), 8, stack, 0, tools.scratch));
  int best = 0;
  double best_sse = HUGE_VAL;
  for (int i = 0; i < tools.predictor.candidates(); ++i) {
    PELNET_TRY_VALUE(error,
                     pelnet::distortion(source.crop(block), stack.crop({0, i * size, size, size})));
    if (error.squared_error < best_sse) {
      best = i;
      best_sse = error.squared_error;
    }
  }
  return best;
}

Status predict(Tools& tools, const View& decoded, const Rect& block, int candidate) {
  return tools.predictor.predict(decoded, block, neighbours_of(block), 8, decoded.crop(block),
                                 candidate, tools.scratch);
}

Status filter(Tools& tools, const View& decoded, const View& filtered, const Rect& ctu) {
  return tools.filter.apply(decoded, filtered, ctu, 8, qp, tools.scratch);
}

/// Returns the squares that tile the picture, in raster order.
std::vector<Rect> grid(int side) {
  std::vector<Rect> cells;
  for (int y = 0; y < height; y += side) {
    for (int x = 0; x < width; x += side) cells.push_back({x, y, side, side});
  }
  return cells;
}

/// Rounds to the nearest level. The offset makes the division round down for either sign.
int quantise(int residual) {
  return (residual + level_offset * step + step / 2) / step - level_offset;
}

std::uint8_t add_level(int prediction, int level) {
  return static_cast<std::uint8_t>(std::clamp(prediction + level * step, 0, 255));
}

/// Returns the stream, and leaves in `output` what the decoder will give.
Result<Bytes> encode(Tools& tools, const View& source, const View& output) {
  Bytes stream(std::size_t{2} * width * height);
  pelnet::RangeEncoder coder(stream.data(), stream.size());
  coder.put_bypass(static_cast<std::uint32_t>(tools.hash >> 32), 32);
  coder.put_bypass(static_cast<std::uint32_t>(tools.hash), 32);
  Image unfiltered;
  const View decoded = unfiltered.view();
  pelnet::BitModel nonzero;
  for (const Rect& block : grid(size)) {
    PELNET_TRY_VALUE(candidate, choose_candidate(tools, source, decoded, block));
    coder.put_bypass(static_cast<std::uint32_t>(candidate), candidate_bits);
    PELNET_TRY(predict(tools, decoded, block, candidate));
    for (int i = 0; i < size * size; ++i) {
      const int x = block.x + i % size;
      const int y = block.y + i / size;
      const int level = quantise(source.at(x, y) - decoded.at(x, y));
      coder.put_bit(nonzero, level != 0);
      if (level != 0)
        coder.put_bypass(static_cast<std::uint32_t>(level + level_offset), level_bits);
      decoded.at(x, y) = add_level(decoded.at(x, y), level);
    }
  }
  for (const Rect& ctu : grid(ctu_size)) {
    PELNET_TRY(filter(tools, decoded, output, ctu));
    PELNET_TRY_VALUE(strength, pelnet::choose_filter_strength(source.crop(ctu), decoded.crop(ctu),
                                                              output.crop(ctu)));
    PELNET_TRY(pelnet::apply_filter_strength(decoded.crop(ctu), output.crop(ctu), strength));
    coder.put_bypass(static_cast<std::uint32_t>(strength), 2);
  }
  PELNET_TRY_VALUE(length, coder.finish());
  stream.resize(length);
  return stream;
}

Status decode(Tools& tools, const Bytes& stream, const View& output) {
  pelnet::RangeDecoder coder(stream.data(), stream.size());
  const std::uint64_t high = coder.get_bypass(32);
  const std::uint64_t low = coder.get_bypass(32);
  if (((high << 32) | low) != tools.hash) {
    return Status(Error::bad_model, "the stream needs other models");
  }
  Image unfiltered;
  const View decoded = unfiltered.view();
  pelnet::BitModel nonzero;
  for (const Rect& block : grid(size)) {
    const auto candidate = static_cast<int>(coder.get_bypass(candidate_bits));
    PELNET_TRY(predict(tools, decoded, block, candidate));
    for (int i = 0; i < size * size; ++i) {
      std::uint8_t& sample = decoded.at(block.x + i % size, block.y + i / size);
      if (!coder.get_bit(nonzero)) continue;
      const int level = static_cast<int>(coder.get_bypass(level_bits)) - level_offset;
      sample = add_level(sample, level);
    }
  }
  for (const Rect& ctu : grid(ctu_size)) {
    const auto strength = static_cast<int>(coder.get_bypass(2));
    if (strength > 0) PELNET_TRY(filter(tools, decoded, output, ctu));
    PELNET_TRY(pelnet::apply_filter_strength(decoded.crop(ctu), output.crop(ctu), strength));
  }
  return coder.status();
}

/// Draws the depth map of a ball in front of a slope.
Image draw_scene() {
  constexpr double radius = 50;
  Image image;
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      const double squared_bulge = radius * radius - std::pow(x - 120, 2) - std::pow(y - 60, 2);
      const double slope = 40 + 0.2 * x + 0.4 * y;
      const double depth = squared_bulge > 0 ? 180 + std::sqrt(squared_bulge) : slope;
      image.view().at(x, y) = static_cast<std::uint8_t>(depth);
    }
  }
  return image;
}

Status run(const char* predictor_path, const char* filter_path) {
  PELNET_TRY_VALUE(tools, set_up(predictor_path, filter_path));
  Image source = draw_scene();
  Image reconstruction;
  Image output;
  PELNET_TRY_VALUE(stream, encode(tools, source.view(), reconstruction.view()));
  PELNET_TRY(decode(tools, stream, output.view()));
  if (output.samples != reconstruction.samples) {
    return Status(Error::bad_data, "the decoder differs");
  }
  PELNET_TRY_VALUE(error, pelnet::distortion(source.view(), output.view()));
  std::printf("%zu bytes, %.2f dB, and the decoder matches\n", stream.size(),
              pelnet::psnr(error.mse(), 8));
  return {};
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  const Status status =
      argc == 3 ? run(argv[1], argv[2])
                : Status(Error::invalid_argument, "give a 16x16 depth predictor and a loop filter");
  if (!status.ok()) std::fprintf(stderr, "%s\n", status.message());
  return status.ok() ? 0 : 1;
}
