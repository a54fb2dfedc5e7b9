// Products of the matrices in the last two axes. The axes before them repeat to a common shape.
#pragma once

#include "pelnet/engine/whole/rearrange.hpp"
#include "pelnet/kernels/matmul.hpp"

namespace pelnet::detail::whole {

class Matmul final : public Operator {
 public:
  static constexpr const char* op = "matmul";
  static constexpr std::size_t least_inputs = 2, most_inputs = 2;

  Status read(const WholeLayer& at) {
    constexpr int most_pre_shift = 58;  // a sum has 31 bits, and up to 27 that it lost
    PELNET_TRY_VALUE(rescale, at.rescale(most_pre_shift));
    rescale_ = rescale;
    // A fully connected layer would spend more time on packing its weights than on using them.
    if (at.makers[1] == nullptr || at.makers[1]->constant() == nullptr) return {};
    const auto& weights = *static_cast<const Constant*>(at.makers[1]);
    if (weights.shape.rank != 2 || weights.shape.sides[1] < max_lanes / 2) return {};
    const Sizes sizes(weights.shape, at.real());
    packed_.resize(static_cast<std::size_t>(sizes.right_words()));
    pack_right(static_cast<const std::byte*>(weights.constant()), sizes, packed_.data());
    return {};
  }
  std::size_t unpacked_words() const override { return packed_.size(); }

  Needs measure(const Run& run) const override {
    const TensorShape &a = in(run).shape(), &b = in(run, 1).shape();
    TensorShape shape = leading(a);
    if (std::min(a.rank, b.rank) < 2 || a.sides[a.rank - 1] != b.sides[b.rank - 2] ||
        !broadcast(shape, leading(b)))
      return refuse(ShapeText(a), " cannot be multiplied by ", ShapeText(b));
    shape.sides[shape.rank++] = a.sides[a.rank - 2];
    shape.sides[shape.rank++] = b.sides[b.rank - 1];
    PELNET_TRY(gives(run, shape).status());
    const Sizes sizes(b, out(run).floats);
    const std::int64_t words = (packed_.empty() ? sizes.right_words() : 0) +
                               sizes.worker_words() * worker_count(run.context);
    return static_cast<std::uint64_t>(words) * sizeof(Word);
  }

  void compute(const Run& run) const override {
    const Buffer &a = in(run), &b = in(run, 1), &c = out(run);
    const Sizes sizes(b.shape(), c.floats);
    const TensorShape batch = leading(c.shape());
    const int height = c.shape().sides[batch.rank];
    auto* const own = static_cast<Word*>(run.scratch.data);
    Word* const workers = own + (packed_.empty() ? sizes.right_words() : 0);
    const std::byte* last_packed = nullptr;
    for (std::size_t index = 0; index < batch.count(); ++index) {
      const std::byte* const right = matrix(b, batch, index);
      if (packed_.empty() && right != last_packed) pack_right(last_packed = right, sizes, own);
      const Job job{matrix(a, batch, index), packed_.empty() ? own : packed_.data(),
                    matrix(c, batch, index), height};
      constexpr int least_products = 1 << 20;  // that are worth waking threads for
      const bool small = height * sizes.right_words() < least_products;
      parallel_for(small ? Context() : run.context, ceil_div(height, matmul_rows),
                   [&](int part, int worker) {
                     multiply(job, part * matmul_rows, sizes,
                              workers + worker * sizes.worker_words(), run.level);
                   });
    }
  }

 private:
  /// From the right-hand matrix.
  struct Sizes {
    bool real;
    int terms, columns;
    int depth, width;  ///< the same in words, as the kernel has them

    Sizes(const TensorShape& right, bool floats)
        : real(floats),
          terms(right.sides[right.rank - 2]),
          columns(right.sides[right.rank - 1]),
          depth(floats ? terms : ceil_div(terms, 2)),
          width(round_up(columns, max_lanes)) {}
    std::int64_t right_words() const { return std::int64_t{depth} * width; }
    std::int64_t worker_words() const { return matmul_rows * (std::int64_t{depth} + width); }
  };

  struct Job {
    const std::byte* left;
    const Word* right;
    std::byte* out;
    int height;
  };

  static TensorShape leading(TensorShape shape) {
    shape.rank = std::max(shape.rank - 2, 0);
    return shape;
  }

  static std::byte* matrix(const Buffer& from, const TensorShape& batch, std::size_t index) {
    TensorView<std::byte> view = from.view;
    view.shape = leading(view.shape);
    view = repeated(view, batch);
    std::ptrdiff_t offset = 0, rest = static_cast<std::ptrdiff_t>(index);
    for (int a = batch.rank; a-- > 0; rest /= batch.sides[a])
      offset += rest % batch.sides[a] * view.strides[a];
    return view.data + offset * from.element_bytes();
  }

  static void pack_right(const std::byte* from, const Sizes& sizes, Word* to) {
    const std::ptrdiff_t columns = sizes.columns;
    for (int k = 0; k < sizes.depth; ++k, to += sizes.width) {
      std::fill(to + columns, to + sizes.width, 0);
      if (sizes.real) {
        std::memcpy(to, from + k * columns * 4, static_cast<std::size_t>(columns) * 4);
        continue;
      }
      const auto* const upper = reinterpret_cast<const std::int16_t*>(from) + 2 * k * columns;
      const bool pair = 2 * k + 1 < sizes.terms;
      for (int x = 0; x < columns; ++x) to[x] = word_of(upper[x], pair ? upper[columns + x] : 0);
    }
  }

  void multiply(const Job& job, int first, const Sizes& sizes, Word* left, Isa level) const {
    const int rows = std::min(matmul_rows, job.height - first);
    const std::ptrdiff_t element = sizes.real ? 4 : 2, depth = sizes.depth;
    Word* const sums = left + matmul_rows * depth;
    for (int r = 0; r < rows; ++r) {
      left[(r + 1) * depth - 1] = 0;
      std::memcpy(left + r * depth, job.left + (first + r) * element * sizes.terms,
                  static_cast<std::size_t>(element * sizes.terms));
    }
    int shift = 0;  // as many bits as the sum can grow by
    while (1 << shift < depth) ++shift;
    const MatmulKernels& kernels = table_at<MatmulKernels>(level);
    (sizes.real ? kernels.floats
                : kernels.integers)({left, rows, sizes.depth, job.right, sizes.width, shift, sums});
    const std::int64_t unit = std::int64_t{1} << shift,
                       lost = depth * (unit - 1) / 2;  // on average
    const Rescale rescale = rescale_;
    for (std::ptrdiff_t r = 0; r < rows; ++r) {
      std::byte* const to = job.out + (first + r) * element * sizes.columns;
      const Word* const row = sums + r * sizes.width;
      if (sizes.real) std::memcpy(to, row, static_cast<std::size_t>(element * sizes.columns));
      for (int x = 0; !sizes.real && x < sizes.columns; ++x)
        reinterpret_cast<std::int16_t*>(to)[x] =
            static_cast<std::int16_t>(rescale(row[x] * unit + lost));
    }
  }

  Rescale rescale_;
  std::vector<Word> packed_;
};

}  // namespace pelnet::detail::whole
