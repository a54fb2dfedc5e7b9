// The kernel behind the image codec's contexts, against a plain reference on every ISA level.
#include "pelnet/tools/image_codec/kernels/sparse.hpp"

#include "support/levels.hpp"

namespace {

using pelnet::detail::max_lanes;
using pelnet::detail::SparseKernels;
using pelnet::detail::SparseTerm;
using pelnet::detail::Word;

Word random_halves(test::Random& random) {
  const int low = test::extreme(random, INT16_MIN, INT16_MAX);
  const int high = test::extreme(random, INT16_MIN, INT16_MAX);
  return test::pair(low, high);
}

/// Returns a sum plus the dot product of two pairs, modulo 2^32.
Word add_wrapped_dot(Word sum, Word weights, Word factors) {
  const std::int64_t low = std::int64_t{test::half(weights, 0)} * test::half(factors, 0);
  const std::int64_t high = std::int64_t{test::half(weights, 1)} * test::half(factors, 1);
  return static_cast<Word>(static_cast<std::uint32_t>(sum + low + high));
}

}  // namespace

TEST_CASE("a sparse product adds each term's row to the sums, and touches no other word") {
  test::on_every_level<SparseKernels>(40, [](const SparseKernels& kernels, test::Random& random) {
    const int words = max_lanes * random.between(1, 5);
    const int count = test::extreme(random, 0, 12);
    // Rows and sums start at any word, since the contract asks for no alignment.
    const int last_offset = 100;
    const int first_sum = random.between(1, max_lanes);
    test::Array<Word> weights(last_offset + words);
    test::Array<Word> sums(first_sum + words + max_lanes);
    test::Array<SparseTerm> terms(count);
    for (Word& weight : weights) weight = random_halves(random);
    for (Word& sum : sums) sum = test::extreme(random, INT32_MIN, INT32_MAX);
    for (SparseTerm& term : terms) {
      term.offset = test::extreme(random, 0, last_offset);
      term.factors = random_halves(random);
    }

    test::Array<Word> expected = sums;
    for (const SparseTerm& term : terms) {
      for (int i = 0; i < words; ++i) {
        Word& sum = expected[first_sum + i];
        sum = add_wrapped_dot(sum, weights[term.offset + i], term.factors);
      }
    }
    kernels.add(weights.data(), terms.data(), count, words, &sums[first_sum]);
    for (int i = 0; i < static_cast<int>(sums.size()); ++i) REQUIRE(sums[i] == expected[i]);
  });
}

TEST_CASE("a sparse product wraps where one pair of products exceeds 31 bits") {
  test::on_every_level<SparseKernels>(
      1, [](const SparseKernels& kernels, test::Random& /*random*/) {
        // The dot product is 2^31, which a saturating instruction would get wrong.
        const Word most_negative = test::pair(INT16_MIN, INT16_MIN);
        const test::Array<Word> weights(max_lanes, most_negative);
        const SparseTerm term{0, most_negative};
        test::Array<Word> sums(max_lanes, 5);
        kernels.add(weights.data(), &term, 1, max_lanes, sums.data());
        for (const Word sum : sums) REQUIRE(sum == INT32_MIN + 5);
      });
}
