// The first generation of the interpolator, for the model `interpolate`. It aligns both pictures
// along one motion field, and a network gives separable kernels for each luma sample.
#pragma once

#include "pelnet/engine/engine.hpp"
#include "pelnet/kernels/rows.hpp"
#include "pelnet/tools/interpolate/first_generation/cut_test.hpp"

namespace pelnet::detail::interpolation {

/// One worker's scratch memory, and the steps that use it. Nothing in it outlasts a call.
class FirstGeneration {
 public:
  /// At each position the network sees the 2x2 pairs of a square. Its output has the full
  /// resolution, and holds the planes of SeparableRow::kernels.
  static constexpr Sample input_type = Sample::i16;
  static constexpr int input_channels = 2 * 4;
  static constexpr int output_channels = 2 * separable_planes;

  FirstGeneration(Arena& arena, std::size_t engine_bytes)
      : motion_(arena, largest_window.width, largest_window.height),
        pairs_(take_window_pairs(arena)),
        shares_(take_window_words(arena)),
        engine_scratch_(arena.take<std::byte>(engine_bytes), engine_bytes) {}

  template <class T>
  bool detect_cut(const InputPlanes<T>& luma, const Context& context) {
    return is_cut_by_sad(luma, motion_, context);
  }

  template <class T>
  Status interpolate(const Tile<T>& tile, const Engine& engine) {
    tile.search_motion(motion_);
    align(tile, 0);
    PELNET_TRY(filter_luma(tile, engine));
    for (int plane = 1; plane < tile.plane_count(); ++plane) {
      align(tile, plane);
      tile.blend_chroma(plane, pairs_, shares_, [](const ChromaRow& /*row*/, Word* /*values*/) {});
    }
    // This generation does not look for objects that cross a still block.
    tile.copy_still_squares([](int /*x*/, int /*y*/) { return false; });
    return {};
  }

 private:
  template <class T>
  void align(const Tile<T>& tile, int plane) const {
    tile.alignment(plane).run({&motion_.field()}, &pairs_, tile.context());
  }

  template <class T>
  Status filter_luma(const Tile<T>& tile, const Engine& engine) const {
    const auto unzip = table_at<RowKernels>(tile.isa()).unzip;
    const auto load = [&](const WordRow& row, int /*worker*/) {
      // The four planes are a square's pairs in raster order.
      for (const int r : {0, 1}) {
        unzip(pairs_.at(2 * row.x, 2 * row.y + r), row.count, row.plane(2 * r),
              row.plane(2 * r + 1));
      }
    };
    const auto store = [&](const WordRow& row, int /*worker*/) {
      Word values[window_stride];
      tile.filter_luma(pairs_, row.x, row.y, row.count, row.words, row.stride, values, shares_);
      tile.write_luma(values, row.x, row.y, row.count);
    };
    return engine.run(tile.network_input_size(), tile.area_in_window(), load, store,
                      engine_scratch_, tile.context());
  }

  MotionSearch motion_;
  AlignedPairs pairs_;  ///< Each plane in turn overwrites these.
  Plane<Word> shares_;  ///< The first picture's share of each luma sample, which chroma reuses.
  Scratch engine_scratch_;
};

}  // namespace pelnet::detail::interpolation
