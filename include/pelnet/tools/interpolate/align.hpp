// Alignment: overlapped block motion compensation of both pictures to the middle one.
#pragma once

#include <cstring>

#include "pelnet/core/components.hpp"
#include "pelnet/kernels/table.hpp"
#include "pelnet/tools/interpolate/input_planes.hpp"

namespace pelnet::detail::interpolation {

/// Interpolates the 8x8 patch whose corner is (x, y), in sixteenths of a sample. Samples outside
/// the plane repeat its edge.
template <class T>
void fetch_patch(const Component<const T>& component, int bit_depth, int x, int y,
                 const MatchKernels& kernels, Patch& out) {
  const Plane<const T>& plane = component.plane;
  const int left = (x >> phase_bits) - taps_before;
  const int top = (y >> phase_bits) - taps_before;
  const int phase_x = x & (phases - 1);
  const int phase_y = y & (phases - 1);
  // Without a vertical phase, the rows above and below the patch are not needed.
  const int first_row = phase_y != 0 ? 0 : taps_before;
  const int rows = phase_y != 0 ? patch_rows : block;
  Surroundings surroundings;
  // The kernel's last SIMD vector reads on into these two rows.
  std::memset(surroundings[first_row + rows], 0, 2 * sizeof surroundings[0]);
  const auto widen = [&](const T* from, std::ptrdiff_t stride) {
    if constexpr (sizeof(T) == 1) {
      kernels.widen8(from, stride, rows, bit_depth, surroundings[first_row]);
    } else {
      kernels.widen16(reinterpret_cast<const std::uint16_t*>(from), stride, rows, bit_depth,
                      surroundings[first_row]);
    }
  };
  const bool inside = plane.contains({left, top + first_row, patch_columns, rows});
  if (inside && component.step == 1) {
    widen(&plane.at(left, top + first_row), plane.stride);
  } else if (inside) {
    T separated[patch_rows][patch_columns];
    for (int r = 0; r < rows; ++r) {
      const T* const from = &component.at(left, top + first_row + r);
      for (int i = 0; i < patch_columns; ++i) separated[r][i] = from[2 * i];
    }
    widen(separated[0], patch_columns);
  } else {
    T extended[patch_rows][patch_columns];
    for (int r = 0; r < rows; ++r) {
      const T* const from = plane.row(std::clamp(top + first_row + r, 0, plane.height - 1));
      for (int i = 0; i < patch_columns; ++i)
        extended[r][i] = from[std::clamp(left + i, 0, plane.width - 1) * component.step];
    }
    widen(extended[0], patch_columns);
  }
  kernels.resample(surroundings, phase_x, phase_y, out);
}

/// Aligns one plane of both pictures within a window.
///
/// The work goes in cells. A cell is the area between the centres of four blocks, and each of its
/// samples is a bilinear mix of the predictions along those four blocks' vectors.
template <class T>
struct Alignment {
  InputPlanes<T> planes;
  int shift_x;  ///< log2 of the plane's horizontal subsampling
  int shift_y;  ///< log2 of its vertical subsampling
  Rect window;  ///< in luma samples

  /// Fills `outs[n]` along `fields[n]`, from half a block before the window to half a block after
  /// it. (0, 0) of each is the window's corner. A null field stands for zero motion.
  template <std::size_t N>
  void run(const MotionField* const (&fields)[N], const AlignedPairs* outs,
           const Context& context) const {
    const MatchKernels& kernels = table_at<MatchKernels>(resolve(context.isa));
    parallel_for(context, window.height / block + 1, [&](int row, int /*worker*/) {
      for (int column = 0; column <= window.width / block; ++column)
        align_cell(fields, outs, column, row, kernels);
    });
  }

  /// Content that enters or leaves at the plane's edge is in one picture only. Where a vector leads
  /// out of just one picture, this gives both halves of the pair the other picture's sample.
  void repair_edges(const MotionField& field, const AlignedPairs& pairs) const {
    for (int row = 0; row < field.height; ++row) {
      for (int column = 0; column < field.width; ++column) {
        const Rect area{column * block_width(), row * block_height(), block_width(),
                        block_height()};
        repair_block(area, field.at(column, row), pairs);
      }
    }
  }

 private:
  /// The prediction of a cell from each picture.
  using Prediction = Patch[2];

  int block_width() const { return block >> shift_x; }
  int block_height() const { return block >> shift_y; }

  /// `area` is in this plane's samples, from the window's corner.
  void repair_block(const Rect& area, MotionVector v, const AlignedPairs& pairs) const {
    const Point offset{v.x / (whole_sample << shift_x), v.y / (whole_sample << shift_y)};
    const auto is_inside = [&](int picture, const Rect& r) {
      const int sign = -direction_from(picture);
      return planes.pictures[0].contains({(window.x >> shift_x) + r.x + sign * offset.x,
                                          (window.y >> shift_y) + r.y + sign * offset.y, r.width,
                                          r.height});
    };
    if (is_inside(0, area) && is_inside(1, area)) return;
    for (int y = area.y; y < area.y + area.height; ++y) {
      for (int x = area.x; x < area.x + area.width; ++x) {
        const bool in_first = is_inside(0, {x, y, 1, 1});
        const bool in_second = is_inside(1, {x, y, 1, 1});
        if (in_first == in_second) continue;
        Word& pair = *pairs.at(x, y);
        const int visible = in_first ? first_of(pair) : second_of(pair);
        pair = word_of(visible, visible);
      }
    }
  }

  /// The cell lies between the blocks (column - 1, row - 1) and (column, row). Most of its vectors
  /// repeat, among corners and among fields, and each distinct one is predicted once.
  template <std::size_t N>
  void align_cell(const MotionField* const (&fields)[N], const AlignedPairs* outs, int column,
                  int row, const MatchKernels& kernels) const {
    const int x = column * block_width() - block_width() / 2;
    const int y = row * block_height() - block_height() / 2;
    const int columns[] = {std::max(column - 1, 0), std::min(column, window.width / block - 1)};
    const int rows[] = {std::max(row - 1, 0), std::min(row, window.height / block - 1)};
    MotionVector vectors[4 * N];
    Prediction predictions[4 * N];
    std::ptrdiff_t count = 0;
    for (std::size_t n = 0; n < N; ++n) {
      const Prediction* corners[4];
      for (int corner = 0; corner < 4; ++corner) {
        MotionVector v;
        if (fields[n] != nullptr) v = fields[n]->at(columns[corner % 2], rows[corner / 2]);
        std::ptrdiff_t index = 0;
        while (index < count && !(vectors[index] == v)) ++index;
        if (index == count) {
          vectors[index] = v;
          predict(x, y, v, kernels, predictions[index]);
          ++count;
        }
        corners[corner] = &predictions[index];
      }
      store_cell(corners, outs[n].at(x, y), outs[n].stride);
    }
  }

  /// (x, y) is the cell's corner in this plane's samples, from the window's corner.
  void predict(int x, int y, MotionVector v, const MatchKernels& kernels, Prediction& out) const {
    // These count sixteenths of this plane's samples.
    const Point corner{phases * ((window.x >> shift_x) + x), phases * ((window.y >> shift_y) + y)};
    const Point offset{2 * v.x / (1 << shift_x), 2 * v.y / (1 << shift_y)};
    for (int picture = 0; picture < 2; ++picture) {
      const int sign = -direction_from(picture);
      const Component<const T> source{planes.pictures[picture], planes.steps[picture]};
      fetch_patch(source, planes.bit_depth, corner.x + sign * offset.x, corner.y + sign * offset.y,
                  kernels, out[picture]);
      const ToneChange& change = planes.tone_changes[picture];
      if (!change.changes()) continue;
      for (auto& line : out[picture]) {
        for (auto& sample : line) sample = static_cast<std::int16_t>(change(sample));
      }
    }
  }

  /// Mixes the predictions of the four corners, which are in raster order.
  void mix_bilinearly(const Prediction* const (&corners)[4], Prediction& out) const {
    // The weights count half luma samples, of which there are 16 between two block centres.
    constexpr int weight_bits = 4;
    constexpr int full_weight = 1 << weight_bits;
    static_assert(full_weight == 2 * block);
    constexpr int rounding = full_weight * full_weight / 2;
    for (int p = 0; p < 2; ++p) {
      for (int r = 0; r < block_height(); ++r) {
        const int lower_weight = (2 * r + 1) << shift_y;
        // A subsampled plane uses only the first columns, but a fixed length vectorises.
        for (int i = 0; i < block; ++i) {
          const auto right = static_cast<std::int16_t>((2 * i + 1) << shift_x);
          const auto left = static_cast<std::int16_t>(full_weight - right);
          const int upper = left * (*corners[0])[p][r][i] + right * (*corners[1])[p][r][i];
          const int lower = left * (*corners[2])[p][r][i] + right * (*corners[3])[p][r][i];
          const int sum = full_weight * upper + lower_weight * (lower - upper);
          out[p][r][i] = static_cast<std::int16_t>((sum + rounding) >> (2 * weight_bits));
        }
      }
    }
  }

  /// Mixes the corners' predictions, unless they are all one, and writes the result as pairs.
  void store_cell(const Prediction* const (&corners)[4], Word* out, std::ptrdiff_t stride) const {
    const bool one_vector =
        corners[0] == corners[1] && corners[0] == corners[2] && corners[0] == corners[3];
    Prediction mixed;
    if (!one_vector) mix_bilinearly(corners, mixed);
    const Prediction& result = one_vector ? *corners[0] : mixed;
    for (int r = 0; r < block_height(); ++r) {
      Word line[block];
      for (int i = 0; i < block; ++i) line[i] = word_of(result[0][r][i], result[1][r][i]);
      // Each copy has a constant size, so that none becomes a call.
      if (shift_x == 0) {
        std::memcpy(out + r * stride, line, sizeof line);
      } else {
        for (int i = 0; i < block_width(); i += 2)
          std::memcpy(out + r * stride + i, line + i, 2 * sizeof(Word));
      }
    }
  }
};

}  // namespace pelnet::detail::interpolation
