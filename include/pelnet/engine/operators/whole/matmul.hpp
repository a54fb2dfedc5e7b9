// Multiplies the matrices in the last two axes. The axes before them are the batch, and broadcast.
#pragma once

#include "pelnet/engine/operators/whole/constant.hpp"
#include "pelnet/kernels/matmul.hpp"

namespace pelnet::detail::whole {

/// The scratch holds the packed right-hand matrix, unless that was packed at load. Then, for each
/// worker, it holds `matmul_rows` rows of the left-hand matrix and as many rows of sums.
class Matmul final : public Operator {
 public:
  static constexpr const char* op = "matmul";
  static constexpr std::size_t least_inputs = 2;
  static constexpr std::size_t most_inputs = 2;

  Status read(const WholeLayer& at) {
    constexpr int max_pre_shift = 58;  // A sum has 31 bits, and up to 27 more that it dropped.
    PELNET_TRY_VALUE(rescale, at.rescale(max_pre_shift));
    rescale_ = rescale;
    // A constant right-hand matrix is packed now. Otherwise a fully connected layer would spend
    // more time on packing its weights than on using them.
    const Stage* const right = at.producers[1];
    if (right == nullptr || right->constant() == nullptr) return {};
    const TensorShape& shape = static_cast<const Constant*>(right)->shape();
    if (shape.rank != 2 || shape.sides[1] < max_lanes / 2) return {};
    const Sizes sizes(shape, at.is_float());
    prepacked_.resize(static_cast<std::size_t>(sizes.right_words()));
    pack_right(static_cast<const std::byte*>(right->constant()), sizes, prepacked_.data());
    return {};
  }

  std::size_t unpacked_words() const override { return prepacked_.size(); }

  ScratchNeed measure(const StageCall& call) const override {
    const TensorShape& left = in(call).shape();
    const TensorShape& right = in(call, 1).shape();
    std::optional<TensorShape> shape = broadcast_shape(batch_of(left), batch_of(right));
    if (std::min(left.rank, right.rank) < 2 || columns_of(left) != rows_of(right) || !shape)
      return refuse(ShapeText(left), " cannot be multiplied by ", ShapeText(right));
    shape->sides[shape->rank] = rows_of(left);
    shape->sides[shape->rank + 1] = columns_of(right);
    shape->rank += 2;
    PELNET_TRY(set_shape(call, *shape).status());
    const Sizes sizes(right, out(call).floats);
    const std::int64_t words =
        right_scratch_words(sizes) + sizes.worker_words() * worker_count(call.context);
    return static_cast<std::uint64_t>(words) * sizeof(Word);
  }

  void compute(const StageCall& call) const override {
    const Sizes sizes(in(call, 1).shape(), out(call).floats);
    const TensorShape batch = batch_of(out(call).shape());
    const int height = rows_of(out(call).shape());
    auto* const right_scratch = static_cast<Word*>(call.scratch.data);
    Word* const worker_scratch = right_scratch + right_scratch_words(sizes);
    constexpr int least_threaded_products = 1 << 20;  // Fewer are not worth waking threads for.
    const bool uses_threads = height * sizes.right_words() >= least_threaded_products;
    const Context context = uses_threads ? call.context : Context();

    const std::byte* last_packed = nullptr;
    for (std::size_t index = 0; index < batch.count(); ++index) {
      const std::byte* const right = matrix_at(in(call, 1), batch, index);
      if (prepacked_.empty() && right != last_packed) {
        pack_right(right, sizes, right_scratch);
        last_packed = right;
      }
      const Product product{matrix_at(in(call), batch, index),
                            prepacked_.empty() ? right_scratch : prepacked_.data(),
                            matrix_at(out(call), batch, index), height};
      parallel_for(context, ceil_div(height, matmul_rows), [&](int job, int worker) {
        Word* const scratch = worker_scratch + worker * sizes.worker_words();
        multiply_rows(product, job * matmul_rows, sizes, scratch, call.level);
      });
    }
  }

 private:
  static int rows_of(const TensorShape& shape) { return shape.sides[shape.rank - 2]; }
  static int columns_of(const TensorShape& shape) { return shape.sides[shape.rank - 1]; }
  static TensorShape batch_of(TensorShape shape) {
    shape.rank = std::max(shape.rank - 2, 0);
    return shape;
  }

  /// The sizes of the right-hand matrix, in elements and as the kernel has them.
  struct Sizes {
    bool is_float;
    int terms;  ///< The products in each sum.
    int columns;
    int depth;  ///< The terms, in words.
    int width;  ///< The columns, rounded up to whole vectors.

    Sizes(const TensorShape& right, bool floats)
        : is_float(floats),
          terms(rows_of(right)),
          columns(columns_of(right)),
          depth(floats ? terms : ceil_div(terms, 2)),
          width(round_up(columns, max_lanes)) {}
    std::int64_t right_words() const { return std::int64_t{depth} * width; }
    std::int64_t worker_words() const { return matmul_rows * (std::int64_t{depth} + width); }
  };

  /// One product of the batch.
  struct Product {
    const std::byte* left;
    const Word* packed_right;
    std::byte* out;
    int height;
  };

  std::int64_t right_scratch_words(const Sizes& sizes) const {
    return prepacked_.empty() ? sizes.right_words() : 0;
  }

  /// Returns the matrix that a buffer has at `index` of the flattened batch.
  static std::byte* matrix_at(const Buffer& buffer, const TensorShape& batch, std::size_t index) {
    RawView own = buffer.view;
    own.shape = batch_of(own.shape);
    const RawView view = broadcast_view(own, batch);
    std::ptrdiff_t offset = 0;
    auto rest = static_cast<std::ptrdiff_t>(index);
    for (int axis = batch.rank - 1; axis >= 0; --axis) {
      offset += rest % batch.sides[axis] * view.strides[axis];
      rest /= batch.sides[axis];
    }
    return view.data + offset * buffer.element_bytes();
  }

  /// Pads each row to whole vectors. In integers, it also interleaves each pair of rows.
  static void pack_right(const std::byte* from, const Sizes& sizes, Word* to) {
    const std::ptrdiff_t columns = sizes.columns;
    for (int k = 0; k < sizes.depth; ++k, to += sizes.width) {
      std::fill(to + columns, to + sizes.width, 0);
      if (sizes.is_float) {
        std::memcpy(to, from + k * columns * 4, static_cast<std::size_t>(columns) * 4);
        continue;
      }
      const auto* const even_row = reinterpret_cast<const std::int16_t*>(from) + 2 * k * columns;
      const bool has_odd_row = 2 * k + 1 < sizes.terms;
      for (int x = 0; x < columns; ++x)
        to[x] = word_of(even_row[x], has_odd_row ? even_row[columns + x] : 0);
    }
  }

  /// Computes up to `matmul_rows` rows of a product, from `first_row` on.
  void multiply_rows(const Product& product, int first_row, const Sizes& sizes, Word* scratch,
                     Isa level) const {
    const int rows = std::min(matmul_rows, product.height - first_row);
    const std::ptrdiff_t element_bytes = sizes.is_float ? 4 : 2;
    const std::ptrdiff_t depth = sizes.depth;
    Word* const left = scratch;
    Word* const sums = scratch + matmul_rows * depth;
    for (int r = 0; r < rows; ++r) {
      // An odd number of 16-bit terms leaves half of the last word, which must be zero.
      left[(r + 1) * depth - 1] = 0;
      std::memcpy(left + r * depth, product.left + (first_row + r) * element_bytes * sizes.terms,
                  static_cast<std::size_t>(element_bytes * sizes.terms));
    }

    // Each word's integer product drops as many bits as the sum can grow by.
    int shift = 0;
    while (std::ptrdiff_t{1} << shift < depth) ++shift;
    const MatmulKernels& kernels = table_at<MatmulKernels>(level);
    const auto kernel = sizes.is_float ? kernels.floats : kernels.integers;
    kernel({left, rows, sizes.depth, product.packed_right, sizes.width, shift, sums});

    // Dropping bits rounds down, so the mean of what was dropped is added again.
    const std::int64_t unit = std::int64_t{1} << shift;
    const std::int64_t mean_loss = depth * (unit - 1) / 2;
    const Rescale rescale = rescale_;
    for (std::ptrdiff_t r = 0; r < rows; ++r) {
      std::byte* const to = product.out + (first_row + r) * element_bytes * sizes.columns;
      const Word* const row = sums + r * sizes.width;
      if (sizes.is_float) {
        std::memcpy(to, row, static_cast<std::size_t>(element_bytes * sizes.columns));
        continue;
      }
      auto* const samples = reinterpret_cast<std::int16_t*>(to);
      for (int x = 0; x < sizes.columns; ++x)
        samples[x] = static_cast<std::int16_t>(rescale(row[x] * unit + mean_loss));
    }
  }

  Rescale rescale_;
  std::vector<Word> prepacked_;
};

}  // namespace pelnet::detail::whole
