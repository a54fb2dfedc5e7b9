// Multiplies the matrices in the last two axes. The axes before them are the batch, and broadcast.
// With `how` set to `mean`, each sum is divided by its number of terms.
#pragma once

#include "pelnet/engine/operators/whole/constant.hpp"
#include "pelnet/kernels/matmul.hpp"

namespace pelnet::detail::whole {

/// The scratch holds the packed right-hand matrix, unless that was packed at load. Then, for each
/// worker, it holds `matmul_rows` rows of the left-hand matrix and as many rows of sums. A mean in
/// integers also has as many rows of 64-bit totals.
class Matmul final : public Operator {
 public:
  static constexpr const char* op = "matmul";
  static constexpr std::size_t least_inputs = 2;
  static constexpr std::size_t most_inputs = 2;

  Status read(const WholeLayer& at) {
    constexpr int max_pre_shift = 58;  // A sum has 31 bits, and up to 27 more that it dropped.
    PELNET_TRY_VALUE(rescale, at.rescale(max_pre_shift));
    rescale_ = rescale;
    static constexpr const char* names[] = {"sum", "mean"};
    PELNET_TRY_VALUE(how, at.choice<How>("how", names, "sum"));
    how_ = how;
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
    // Each product packs its right-hand matrix, and then takes whole groups of rows.
    const double products = static_cast<double>(batch_of(*shape).count());
    const int rows = round_up(rows_of(left), matmul_rows) + matmul_rows;
    *call.work += products * rows * static_cast<double>(sizes.right_words());
    const std::int64_t words =
        right_scratch_words(sizes) + worker_words(sizes) * worker_count(call.context);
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
        Word* const scratch = worker_scratch + worker * worker_words(sizes);
        const int first_row = job * matmul_rows;
        const Rows rows{product, sizes, first_row, scratch, call.level};
        if (sizes.is_float) {
          multiply_floats(rows);
        } else if (how_ == How::mean) {
          average_integers(rows);
        } else {
          multiply_integers(rows);
        }
      });
    }
  }

 private:
  enum class How { sum, mean };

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
    std::ptrdiff_t element_bytes() const { return is_float ? 4 : 2; }
  };

  /// One product of the batch.
  struct Product {
    const std::byte* left;
    const Word* packed_right;
    std::byte* out;
    int height;
  };

  /// One job: up to `matmul_rows` rows of a product, from `first` on.
  struct Rows {
    const Product& product;
    const Sizes& sizes;
    int first;
    Word* scratch;
    Isa level;

    int count() const { return std::min(matmul_rows, product.height - first); }
    Word* sums() const { return scratch + matmul_rows * std::ptrdiff_t{sizes.depth}; }
    Word* totals() const { return sums() + matmul_rows * std::ptrdiff_t{sizes.width}; }
    template <class T>
    T* output(std::ptrdiff_t row) const {
      return reinterpret_cast<T*>(product.out) + (first + row) * sizes.columns;
    }
  };

  std::int64_t worker_words(const Sizes& sizes) const {
    constexpr int words_of_a_total = sizeof(std::int64_t) / sizeof(Word);
    const int words_a_column = how_ == How::mean ? 1 + words_of_a_total : 1;
    return matmul_rows * (sizes.depth + std::int64_t{sizes.width} * words_a_column);
  }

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

  /// Turns a sum of the integer kernel into the sum of the products themselves.
  struct Unshift {
    std::int64_t unit;
    std::int64_t mean_loss;  ///< Dropping bits rounds down, and this is what that loses on average.

    std::int64_t operator()(Word sum) const { return sum * unit + mean_loss; }
  };

  /// Sums over `depth` words of the summed axis, from `first_word` on, into `rows.sums()`.
  static Unshift sum_words(const Rows& rows, int first_word, int depth) {
    const Sizes& sizes = rows.sizes;
    const std::ptrdiff_t row_bytes = sizes.element_bytes() * sizes.terms;
    const std::ptrdiff_t first_byte = std::ptrdiff_t{first_word} * 4;
    const std::ptrdiff_t bytes = std::min(std::ptrdiff_t{depth} * 4, row_bytes - first_byte);
    for (std::ptrdiff_t r = 0; r < rows.count(); ++r) {
      Word* const left = rows.scratch + r * depth;
      // An odd number of 16-bit terms leaves half of the last word, which must be zero.
      left[depth - 1] = 0;
      std::memcpy(left, rows.product.left + (rows.first + r) * row_bytes + first_byte,
                  static_cast<std::size_t>(bytes));
    }

    // Each word's integer product drops as many bits as the sum can grow by.
    int shift = 0;
    while (std::ptrdiff_t{1} << shift < depth) ++shift;
    const MatmulKernels& kernels = table_at<MatmulKernels>(rows.level);
    const auto kernel = sizes.is_float ? kernels.floats : kernels.integers;
    const Word* const right = rows.product.packed_right + std::ptrdiff_t{first_word} * sizes.width;
    kernel({rows.scratch, rows.count(), depth, right, sizes.width, shift, rows.sums()});
    const std::int64_t unit = std::int64_t{1} << shift;
    return {unit, depth * (unit - 1) / 2};
  }

  void multiply_floats(const Rows& rows) const {
    const Sizes& sizes = rows.sizes;
    sum_words(rows, /*first_word=*/0, sizes.depth);
    const auto terms = static_cast<float>(sizes.terms);
    for (std::ptrdiff_t r = 0; r < rows.count(); ++r) {
      const Word* const sums = rows.sums() + r * sizes.width;
      Word* const to = rows.output<Word>(r);
      if (how_ == How::sum) {
        std::copy_n(sums, sizes.columns, to);
        continue;
      }
      for (int x = 0; x < sizes.columns; ++x) to[x] = as_bits(as_float(sums[x]) / terms);
    }
  }

  void multiply_integers(const Rows& rows) const {
    const int columns = rows.sizes.columns;
    const Unshift unshift = sum_words(rows, /*first_word=*/0, rows.sizes.depth);
    const Rescale rescale = rescale_;
    for (std::ptrdiff_t r = 0; r < rows.count(); ++r) {
      const Word* const sums = rows.sums() + r * rows.sizes.width;
      auto* const to = rows.output<std::int16_t>(r);
      for (int x = 0; x < columns; ++x)
        to[x] = static_cast<std::int16_t>(rescale(unshift(sums[x])));
    }
  }

  /// A mean may span a whole picture. It is summed in blocks, so that its products drop no more
  /// bits in a large picture than in a small one.
  void average_integers(const Rows& rows) const {
    constexpr int block_words = 256;
    const Sizes& sizes = rows.sizes;
    const std::ptrdiff_t count = std::ptrdiff_t{rows.count()} * sizes.width;
    // The scratch is aligned only for words, so the totals are copied in and out.
    const auto total_at = [&](std::ptrdiff_t i) {
      std::int64_t total = 0;
      std::memcpy(&total, rows.totals() + 2 * i, sizeof total);
      return total;
    };
    std::fill_n(rows.totals(), 2 * count, 0);
    for (int first = 0; first < sizes.depth; first += block_words) {
      const Unshift unshift = sum_words(rows, first, std::min(block_words, sizes.depth - first));
      for (std::ptrdiff_t i = 0; i < count; ++i) {
        const std::int64_t total = total_at(i) + unshift(rows.sums()[i]);
        std::memcpy(rows.totals() + 2 * i, &total, sizeof total);
      }
    }
    for (std::ptrdiff_t r = 0; r < rows.count(); ++r) {
      auto* const to = rows.output<std::int16_t>(r);
      for (int x = 0; x < sizes.columns; ++x) {
        const std::int64_t mean = rounded_division(total_at(r * sizes.width + x), sizes.terms);
        to[x] = static_cast<std::int16_t>(rescale_(mean));
      }
    }
  }

  How how_ = How::sum;
  Rescale rescale_;
  std::vector<Word> prepacked_;
};

}  // namespace pelnet::detail::whole
