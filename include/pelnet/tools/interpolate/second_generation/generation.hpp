// The second generation of the interpolator, for the model `interpolate_v2`. It aligns both
// pictures along four motion hypotheses. A network gives separable kernels for the best one, mixing
// weights for the others, and a correction.
#pragma once

#include "pelnet/tools/interpolate/second_generation/cut_test.hpp"
#include "pelnet/tools/interpolate/second_generation/evidence.hpp"
#include "pelnet/tools/interpolate/second_generation/fusion.hpp"
#include "pelnet/tools/interpolate/second_generation/hypotheses.hpp"

namespace pelnet::detail::interpolation {

/// One worker's scratch memory, and the steps that use it. Nothing in it outlasts a call.
class SecondGeneration {
 public:
  static constexpr int output_channels = HypothesisFusion::output_channels;
  static constexpr Sample input_type = Sample::u8;
  static constexpr int input_channels = evidence_channels;

  SecondGeneration(Arena& arena, std::size_t engine_bytes)
      : motion_(arena, largest_window.width, largest_window.height),
        hypotheses_(arena, largest_window.width, largest_window.height),
        fusion_(arena, engine_bytes) {}

  /// In a fade, this also sets `luma` to be read at the tone midway between the pictures.
  template <class T>
  bool detect_cut(InputPlanes<T>& luma, const Context& context) {
    const Tone tones[2] = {Tone::of(luma.pictures[0], luma.bit_depth),
                           Tone::of(luma.pictures[1], luma.bit_depth)};
    const CutTest<T> test(luma, fusion_.pairs()[0], motion_, context);
    const SceneChange change = test.classify(
        tones, [&] { return is_slide_change(motion_, hypotheses_.correction, context); });
    if (change == SceneChange::fade) luma.compensate_fade(tones);
    return change == SceneChange::cut;
  }

  template <class T>
  Status interpolate(const Tile<T>& tile, const Engine& engine) {
    tile.search_motion(motion_);
    hypotheses_.find(motion_, tile.context());
    align(tile, 0);
    PELNET_TRY(fuse_luma(tile, engine));
    for (int plane = 1; plane < tile.plane_count(); ++plane) {
      align(tile, plane);
      fusion_.fuse_chroma(tile, plane);
    }
    tile.copy_still_squares([&](int x, int y) {
      return hypotheses_.correction.fast_objects.is_crossed(motion_.field(), x, y);
    });
    return {};
  }

 private:
  template <class T>
  void align(const Tile<T>& tile, int plane) const {
    hypotheses_.align(tile.alignment(plane), motion_.field(), fusion_.pairs(), tile.context());
  }

  template <class T>
  Status fuse_luma(const Tile<T>& tile, const Engine& engine) const {
    const Evidence evidence{fusion_.pairs(), motion_.field(), hypotheses_.layers.background,
                            hypotheses_.layers.foreground};
    const auto load = [&](const WordRow& row) { evidence.load(row, tile.isa()); };
    const auto amend = [&](int x, int y, int count, Word* values) {
      hypotheses_.overlays.keep(fusion_.pairs()[best_hypothesis], x, y, count, values);
    };
    return fusion_.fuse_luma(tile, engine, load, amend);
  }

  MotionSearch motion_;
  Hypotheses hypotheses_;
  HypothesisFusion fusion_;
};

}  // namespace pelnet::detail::interpolation
