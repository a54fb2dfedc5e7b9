// The third generation of the interpolator, for the model `interpolate_v3`. It has the second's
// four hypotheses and its fusion, but leaves more to the network. A fast object is only a
// hypothesis, which the network judges by cross-checks (cross_checks.hpp). The rule for overlays
// applies only where those confirm one.
#pragma once

#include "pelnet/tools/interpolate/second_generation/cut_test.hpp"
#include "pelnet/tools/interpolate/second_generation/evidence.hpp"
#include "pelnet/tools/interpolate/second_generation/fusion.hpp"
#include "pelnet/tools/interpolate/third_generation/block_hints.hpp"
#include "pelnet/tools/interpolate/third_generation/slide_change.hpp"

namespace pelnet::detail::interpolation {

/// One worker's scratch memory, and the steps that use it. Nothing in it outlasts a call.
class ThirdGeneration {
 public:
  /// The network's input is the second generation's evidence, the cross-checks and the hints.
  static constexpr Sample input_type = Sample::u8;
  static constexpr int input_channels =
      evidence_channels + 4 * (CrossChecks::planes + BlockHints::planes);
  static constexpr int output_channels = HypothesisFusion::output_channels;

  ThirdGeneration(Arena& arena, std::size_t engine_bytes)
      : motion_(arena, largest_window.width, largest_window.height),
        ambiguous_(arena, largest_window.width, largest_window.height),
        layers_(arena, largest_window.width, largest_window.height),
        cross_checks_(arena, largest_window.width, largest_window.height),
        hints_(arena, largest_window.width, largest_window.height),
        overlays_(arena, largest_window.width, largest_window.height),
        fusion_(arena, engine_bytes) {}

  /// In a fade, this also sets `luma` to be read at the tone midway between the pictures.
  template <class T>
  bool detect_cut(InputPlanes<T>& luma, const Context& context) {
    const CutTest<T> test(luma, pairs()[0], motion_, context);
    const Tone tones[2] = {Tone::of(luma.pictures[0], luma.bit_depth),
                           Tone::of(luma.pictures[1], luma.bit_depth)};
    const SceneChange change =
        test.classify(tones, [&] { return is_slide_change(motion_, ambiguous_, context); });
    if (change == SceneChange::fade) luma.compensate_fade(tones);
    return change == SceneChange::cut;
  }

  template <class T>
  Status interpolate(const Tile<T>& tile, const Engine& engine) {
    form_hypotheses(tile);
    const auto load = [&](const WordRow& row) { load_evidence(row, tile.isa()); };
    const auto keep_overlays = [&](int x, int y, int count, Word* values) {
      overlays_.keep(pairs()[best_hypothesis], x, y, count, values);
    };
    PELNET_TRY(fusion_.fuse_luma(tile, engine, load, keep_overlays));
    for (int plane = 1; plane < tile.plane_count(); ++plane) {
      align(tile, plane);
      repair_overlays(tile, plane);
      fusion_.fuse_chroma(tile, plane);
    }
    tile.copy_still_squares([&](int x, int y) { return is_crossed(x, y); });
    return {};
  }

  // Training calls the rest of the public steps, so that it sees what the tool sees.

  /// Finds the hypotheses, and aligns luma along them into pairs().
  template <class T>
  void form_hypotheses(const Tile<T>& tile) {
    const Context& context = tile.context();
    tile.search_motion(motion_);
    ambiguous_.settle(motion_, context);
    layers_.find(motion_.pyramids[0], motion_.field(), ambiguous_.fast_objects, Effort::reduced,
                 context);
    layers_.put_in_front(motion_.field(), ambiguous_.fast_objects);
    align(tile, 0);
    const Size squares = tile.network_input_size();
    cross_checks_.measure(pairs(), {2 * squares.width, 2 * squares.height}, context);
    hints_.find(motion_.field(), layers_, ambiguous_.fast_objects, cross_checks_, context);
    overlays_.find(motion_.pyramids[0], layers_.background, context, [&](int x, int y) {
      return hints_.overlay_samples_around(x, y) >= least_overlay_samples;
    });
    repair_overlays(tile, 0);
  }

  const AlignedPairs* pairs() const { return fusion_.pairs(); }

  void load_evidence(const WordRow& row, Isa isa) const {
    Evidence{pairs(), motion_.field(), layers_.background, layers_.foreground}.load(row, isa);
    constexpr int first_check_plane = evidence_channels / 4;
    cross_checks_.load(layers_, row, first_check_plane);
    hints_.load(row, first_check_plane + CrossChecks::planes);
  }

  /// Whether the middle picture may differ from two equal inputs in a block. It does where
  /// something passes through, and where a pattern moves by a whole period.
  bool is_crossed(int x, int y) const {
    const MotionField& field = motion_.field();
    if (ambiguous_.fast_objects.is_crossed(field, x, y)) return true;
    if (!field.contains({x, y, 1, 1}) || field.at(x, y).length() < whole_sample) return false;
    const PeriodicPatterns patterns(motion_.pyramids[0], field);
    return patterns.contrast(x, y) >= PeriodicPatterns::least_contrast;
  }

 private:
  /// The cross-checks must find so many samples of an overlay in the 3x3 blocks around a block.
  static constexpr int least_overlay_samples = 8;

  template <class T>
  void align(const Tile<T>& tile, int plane) const {
    layers_.align(tile.alignment(plane), motion_.field(), pairs(), tile.context());
  }

  template <class T>
  void repair_overlays(const Tile<T>& tile, int plane) const {
    layers_.repair_overlays(overlays_, tile.alignment(plane), motion_.field(), pairs(),
                            tile.context());
  }

  MotionSearch motion_;
  AmbiguousMotion ambiguous_;
  MotionLayers layers_;
  CrossChecks cross_checks_;
  BlockHints hints_;
  Overlays overlays_;
  HypothesisFusion fusion_;
};

}  // namespace pelnet::detail::interpolation
