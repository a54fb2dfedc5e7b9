// The frame interpolator's rows of the table, for pictures that span several tiles and for each
// kind of motion that has code of its own.
#pragma once

#include <functional>

#include "check/pins/scene.hpp"
#include "check/support/clips.hpp"
#include "pelnet/tools/interpolate.hpp"

namespace check::pins {

using Clip = std::function<int(int x, int y, int t)>;

/// The size and sample format in which a clip is drawn. Chroma is 4:2:0.
struct Format {
  int width;
  int height;
  int bit_depth;
};

// A tile is at most 640x384. A picture that is one sample larger has two tiles, which meet at
// x = 328 or y = 200. The pictures are thin, so that an emulator gets through them quickly.
inline constexpr Format two_tiles_wide{641, 24, 8};
inline constexpr Format two_tiles_tall{24, 385, 10};
inline constexpr Format one_tile_wide{640, 8, 8};
inline constexpr Format one_tile_tall{8, 384, 8};
inline constexpr Format tiny{64, 48, 8};
inline constexpr Format shrunk_for_cut_test{700, 150, 10};

/// One picture of a clip. A tall picture shows the clip transposed, since clips vary along x.
template <class T>
struct Frame {
  std::vector<T> samples;
  pelnet::Picture<T> view;

  explicit Frame(const Format& format)
      : samples(static_cast<std::size_t>(3 * format.width * format.height)) {
    view.bit_depth = format.bit_depth;
    for (int p = 0; p < 3; ++p) {
      const int shift = p == 0 ? 0 : 1;
      view.planes[p] = {samples.data() + p * format.width * format.height, format.width,
                        (format.width + shift) >> shift, (format.height + shift) >> shift};
    }
  }

  /// Cb is subsampled luma, and Cr is its negative.
  void draw(const Clip& clip, int t) const {
    const bool transposed = view.height() > view.width();
    const int extra_bits = view.bit_depth - 8;
    for (int y = 0; y < view.height(); ++y) {
      for (int x = 0; x < view.width(); ++x) {
        const int level = std::clamp(transposed ? clip(y, x, t) : clip(x, y, t), 0, 255);
        // The top bits repeat in the low ones, so that those are not all zero.
        const int sample = level << extra_bits | level >> (8 - extra_bits);
        view.planes[0].at(x, y) = static_cast<T>(sample);
        if (x % 2 != 0 || y % 2 != 0) continue;
        view.planes[1].at(x / 2, y / 2) = static_cast<T>(sample);
        view.planes[2].at(x / 2, y / 2) = static_cast<T>((1 << view.bit_depth) - 1 - sample);
      }
    }
  }
};

/// One row of the table: the hash of the middle pictures of several pairs.
struct InterpolatorPin {
  struct Pair {
    Clip clip;
    Format format;
  };

  /// A cut gives a copy of the first picture, which would pin nothing of the motion.
  enum class Cuts { forbidden, allowed };

  const char* subject;
  std::vector<Pair> pairs;
  Cuts cuts = Cuts::forbidden;

  Hash operator()(const pelnet::Model& model, const pelnet::Context& context) const {
    PELNET_TRY_VALUE(tool, pelnet::FrameInterpolator::create(model));
    std::vector<std::byte> scratch(tool.scratch_size(context));
    std::vector<std::uint32_t> hashes;
    for (const Pair& pair : pairs) {
      PELNET_TRY_VALUE(made, pair.format.bit_depth == 8
                                 ? interpolate<std::uint8_t>(tool, pair, scratch, context)
                                 : interpolate<std::uint16_t>(tool, pair, scratch, context));
      hashes.push_back(made);
    }
    return hash(hashes);
  }

 private:
  template <class T>
  Hash interpolate(const pelnet::FrameInterpolator& tool, const Pair& pair, pelnet::Scratch scratch,
                   const pelnet::Context& context) const {
    const Frame<T> first(pair.format);
    const Frame<T> second(pair.format);
    const Frame<T> middle(pair.format);
    first.draw(pair.clip, -1);
    second.draw(pair.clip, 1);
    PELNET_TRY(tool.apply(first.view, second.view, middle.view, scratch, context));
    if (cuts == Cuts::forbidden && middle.samples == first.samples)
      return pelnet::Status(pelnet::Error::bad_data, "it was taken for a cut");
    return hash(middle.samples);
  }
};

inline std::vector<InterpolatorPin> interpolator_pins() {
  using namespace clips;
  const auto across_tiles = [](const Clip& clip) {
    return std::vector<InterpolatorPin::Pair>{{clip, two_tiles_wide}, {clip, two_tiles_tall}};
  };
  // Each of these lies close to a threshold of the cut test, on one side or the other.
  const std::vector<InterpolatorPin::Pair> borderline = {
      {Dissolve{48}, tiny},
      {Dissolve{52}, tiny},
      {Dissolve{92}, tiny},
      {NoisyPan{100}, tiny},
      {NoisyPan{400}, tiny},
      {Fade{2}, tiny},
      {Fade{3}, tiny},
      {SlideChange{12, 0, 30}, tiny},
      {SlideChange{16, 0, 30}, tiny},
      {SlideChange{24, 40, 200}, tiny},
      {SlideChange{28, 36, 200}, tiny},
      {Dissolve{100}, shrunk_for_cut_test},
  };
  return {
      {"one_tile", {{periodic, one_tile_wide}, {periodic, one_tile_tall}}},
      {"fast_objects", across_tiles(fast_objects)},
      {"overlays", across_tiles(overlays)},
      {"fade", across_tiles(Fade{10})},
      {"periodic", across_tiles(periodic)},
      {"scrolling_text", {{scrolling_text, two_tiles_wide}}},
      {"cuts", borderline, InterpolatorPin::Cuts::allowed},
  };
}

}  // namespace check::pins
