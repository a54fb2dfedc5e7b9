// Makes the picture midway between two decoded ones (docs/virtual_references.md).
#pragma once

#include "pelnet/core/overlap.hpp"
#include "pelnet/core/pipeline.hpp"
#include "pelnet/engine/engine.hpp"
#include "pelnet/kernels/rows.hpp"
#include "pelnet/kernels/separable.hpp"
#include "pelnet/tools/interpolate/align.hpp"

namespace pelnet {

/// Immutable: any number of threads may share one.
class FrameInterpolator {
 public:
  static Result<FrameInterpolator> create(const Model& model) {
    return detail::allocating([&]() -> Result<FrameInterpolator> {
      using namespace detail;
      PELNET_TRY(model.data().require_tool("interpolate"));
      PELNET_TRY_VALUE(engine, Engine::create(model.data()));
      if (engine.plan().input_channels != 8 ||
          engine.plan().output_channels != 2 * separable_planes ||
          engine.input_format().type != Sample::i16 || engine.output_format().type != Sample::i16) {
        return Status(Error::bad_model, "model '", model.name(), "' needs 8 input and ",
                      2 * separable_planes, " output channels in i16");
      }
      return FrameInterpolator(std::move(engine));
    });
  }

  /// Passes on the error of a model that did not load.
  static Result<FrameInterpolator> create(const Result<Model>& model) {
    return model ? create(*model) : model.status();
  }

  /// The same for every picture size.
  std::size_t scratch_size(const Context& context = {}) const {
    const int workers = std::min(detail::worker_count(context), most_tile_workers);
    return std::max(work_bytes(context), work_bytes({}) * static_cast<std::size_t>(workers));
  }

  /// All three pictures have one format, and `middle` overlaps neither input. Where the inputs are
  /// the same, so is the result. Across a scene cut it is a copy of `first`.
  template <class T>
  Status apply(const Picture<const detail::Same<T>>& first,
               const Picture<const detail::Same<T>>& second, const Picture<T>& middle,
               Scratch scratch, const Context& context = {}) const {
    using namespace detail;
    PELNET_TRY(check_picture(first, "the first picture"));
    PELNET_TRY(check_alike(second, "the second picture", first));
    PELNET_TRY(check_alike(middle, "the output", first));
    PELNET_TRY(check_apart("interpolation", middle, first, "the first picture"));
    PELNET_TRY(check_apart("interpolation", middle, second, "the second picture"));
    PELNET_TRY(check_scratch(scratch, scratch_size(context)));
    PELNET_TRY(find_level(context).status());
    Arena arena(scratch);
    Job<T> job{first, second, middle, context, lay_out(arena, context)};
    const int width = first.width(), height = first.height();
    if (job.is_cut()) {
      job.copy_first({0, 0, width, height});
      return {};
    }
    // Tiles depend on the picture's size alone, so threads cannot change the result.
    const int across = round_up(ceil_div(width, ceil_div(width, tile_width)), grid);
    const int down = round_up(ceil_div(height, ceil_div(height, tile_height)), grid);
    const int columns = ceil_div(width, across), count = columns * ceil_div(height, down);
    const auto tile = [&](int index) {
      const int x = index % columns * across, y = index / columns * down;
      return Rect{x, y, std::min(across, width - x), std::min(down, height - y)};
    };
    // A tile's many short passes share out badly, so workers take whole tiles while all have one.
    const int workers = worker_count(context);
    const int whole = workers > 1 && workers <= most_tile_workers ? count / workers * workers : 0;
    FirstFailure failure;
    parallel_for(context, whole, [&](int index, int worker) {
      const Context serial{1, context.isa};
      Arena own(slice(scratch, work_bytes(serial), worker));
      failure.note(
          Job<T>{first, second, middle, serial, lay_out(own, serial)}.run(engine_, tile(index)));
    });
    for (int index = whole; index < count; ++index) failure.note(job.run(engine_, tile(index)));
    return failure.status();
  }

 private:
  /// Tiles bound the scratch memory. Each has a motion search of its own, so they define bits.
  static constexpr int tile_width = 640, tile_height = 384;
  static constexpr int margin = 24;  ///< around a tile, so that tiles meet without seams
  static constexpr int grid = detail::interpolation::block;
  static constexpr int most_width = tile_width + 2 * margin, most_height = tile_height + 2 * margin;
  static constexpr int stride = most_width + 3 * detail::max_lanes;

  /// Each that takes whole tiles needs some 3 MB, and more would seldom all find one.
  static constexpr int most_tile_workers = 8;

  struct Work {
    detail::interpolation::MotionSearch motion;
    detail::Word* aligned;
    std::int16_t* shares;
    Scratch engine;
  };

  explicit FrameInterpolator(detail::Engine engine) : engine_(std::move(engine)) {}

  std::size_t work_bytes(const Context& context) const {
    detail::Arena arena;
    lay_out(arena, context);
    return arena.size();
  }

  Work lay_out(detail::Arena& arena, const Context& context) const {
    const std::size_t bytes = engine_.scratch_size(context);
    return {{arena, most_width, most_height},
            arena.take<detail::Word>(std::size_t{stride} * (most_height + 2 * grid)),
            arena.take<std::int16_t>(std::size_t{stride} * most_height),
            {arena.take<std::byte>(bytes), bytes}};
  }

  template <class T>
  struct Job {
    const Picture<const T>&first, &second;
    const Picture<T>& middle;
    const Context& context;
    Work work;

    bool is_cut() {
      using namespace detail;
      // A small copy is enough, unless it gets too thin to match; it must fit a tile in any case.
      const int width = first.width(), height = first.height();
      constexpr int longer_side = 128, least_side = 48;
      const int shrink = std::max({std::min(ceil_div(std::max(width, height), longer_side),
                                            std::min(width, height) / least_side),
                                   ceil_div(width, tile_width), ceil_div(height, tile_height)});
      const interpolation::LumaRows<T> rows{
          {first.planes[0], second.planes[0]}, first.bit_depth, 0, 0, shrink};
      work.motion.search(round_up(ceil_div(first.width(), shrink), grid),
                         round_up(ceil_div(first.height(), shrink), grid), rows, context);
      return work.motion.unrelated();
    }

    Status run(const detail::Engine& engine, const Rect& tile) {
      using namespace detail;
      const int x = std::max(tile.x - margin, 0), y = std::max(tile.y - margin, 0);
      const Rect window{
          x, y, round_up(std::min(tile.x + tile.width + margin, first.width()) - x, grid),
          round_up(std::min(tile.y + tile.height + margin, first.height()) - y, grid)};
      const interpolation::LumaRows<T> rows{
          {first.planes[0], second.planes[0]}, first.bit_depth, x, y};
      const auto field = work.motion.search(window.width, window.height, rows, context);
      for (int p = 0; p < first.plane_count(); ++p) {
        interpolation::Alignment<T>{{first.planes[p], second.planes[p]},
                                    first.bit_depth,
                                    shift_x(p),
                                    shift_y(p),
                                    window,
                                    field}
            .run(aligned(0, 0), stride, context);
        if (p == 0) {
          PELNET_TRY(filter_luma(engine, tile, window));
        } else {
          blend_chroma(p, tile, window);
        }
      }
      keep_still_blocks(tile);
      return {};
    }

    void copy_first(const Rect& luma) const {
      for (int p = 0; p < first.plane_count(); ++p) {
        const Rect r = part(p, luma);
        for (int y = r.y; y < r.y + r.height; ++y)
          std::copy_n(&first.planes[p].at(r.x, y), r.width, &middle.planes[p].at(r.x, y));
      }
    }

   private:
    int shift_x(int p) const {
      return p == 0 ? 0 : detail::subsampling(first.width(), first.planes[p].width);
    }
    int shift_y(int p) const {
      return p == 0 ? 0 : detail::subsampling(first.height(), first.planes[p].height);
    }
    /// For an area that starts on the grid.
    Rect part(int p, const Rect& r) const {
      return {r.x >> shift_x(p), r.y >> shift_y(p), detail::ceil_div(r.width, 1 << shift_x(p)),
              detail::ceil_div(r.height, 1 << shift_y(p))};
    }
    detail::Word* aligned(int x, int y) const {
      return work.aligned + (y + grid) * stride + x + grid;
    }

    static T to_sample(int value, int bit_depth) {
      constexpr int bits = detail::interpolation::aligned_bits;
      const int level = std::clamp(value + (1 << (bits - 1)), 0, 1 << bits);
      return static_cast<T>(
          std::min(((level << bit_depth) + (1 << (bits - 1))) >> bits, (1 << bit_depth) - 1));
    }

    /// The network sees 2x2 aligned samples at each position, and gives kernels for each sample.
    Status filter_luma(const detail::Engine& engine, const Rect& tile, const Rect& window) const {
      using namespace detail;
      const Isa level = resolve(context.isa);
      const auto load = [&](const WordRow& row, int /*worker*/) {
        for (const int r : {0, 1}) {
          table_at<RowKernels>(level).unzip(aligned(2 * row.x, 2 * row.y + r), row.count,
                                            row.plane(2 * r), row.plane(2 * r + 1));
        }
      };
      const auto store = [&](const WordRow& row, int /*worker*/) {
        Word values[stride], shares[stride];
        table_at<SeparableKernels>(level).filter(
            {aligned(row.x, row.y), stride, row.words, row.stride, row.count}, values, shares);
        convert_row(shares, row.count, work.shares + row.y * stride + row.x);
        T* const to = &middle.planes[0].at(window.x + row.x, window.y + row.y);
        for (int i = 0, count = row.count, depth = first.bit_depth; i < count; ++i)
          to[i] = to_sample(values[i], depth);
      };
      return engine.run({window.width / 2, window.height / 2},
                        {tile.x - window.x, tile.y - window.y, tile.width, tile.height}, load,
                        store, work.engine, context);
    }

    /// Chroma takes luma's motion and its share of each picture.
    void blend_chroma(int p, const Rect& tile, const Rect& window) const {
      const Rect area = part(p, tile), origin = part(p, window);
      const int across = shift_x(p), down = shift_y(p), depth = first.bit_depth,
                left = area.x - origin.x;
      detail::parallel_for(context, area.height, [&](int r, int /*worker*/) {
        const int y = area.y - origin.y + r;
        const detail::Word* const pairs = aligned(left, y);
        const std::int16_t* const shares = work.shares + (y << down) * stride + (left << across);
        T* const to = &middle.planes[p].at(area.x, area.y + r);
        for (int i = 0, count = area.width; i < count; ++i) {
          const int a = static_cast<std::int16_t>(pairs[i]), b = pairs[i] >> 16;
          to[i] =
              to_sample(b + (((a - b) * shares[i << across] + (1 << (detail::share_bits - 1))) >>
                             detail::share_bits),
                        depth);
        }
      });
    }

    /// Where the inputs agree over 16x16 samples, nothing that the network could do would be
    /// better.
    void keep_still_blocks(const Rect& tile) const {
      for (int y = tile.y; y < tile.y + tile.height; y += 2 * grid) {
        for (int x = tile.x; x < tile.x + tile.width; x += 2 * grid) {
          const Rect block{x, y, std::min(2 * grid, tile.x + tile.width - x),
                           std::min(2 * grid, tile.y + tile.height - y)};
          bool still = true;
          for (int p = 0; still && p < first.plane_count(); ++p) {
            const Rect r = part(p, block);
            for (int row = r.y; still && row < r.y + r.height; ++row) {
              const T* const a = &first.planes[p].at(r.x, row);
              still = std::equal(a, a + r.width, &second.planes[p].at(r.x, row));
            }
          }
          if (still) copy_first(block);
        }
      }
    }
  };

  detail::Engine engine_;
};

}  // namespace pelnet
