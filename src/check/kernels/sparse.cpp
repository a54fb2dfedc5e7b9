// The kernel behind the image codec's contexts, against a plain reference on every ISA level.

#include "pelnet/tools/image_codec/kernels/sparse.hpp"
#include "check/kernels/kernel_check.hpp"

namespace check::sparse_checks {

using pelnet::detail::max_lanes;
using pelnet::detail::SparseKernels;
using pelnet::detail::SparseTerm;
using pelnet::detail::Word;

Word random_halves(Random& random) {
  const int low = extreme(random, INT16_MIN, INT16_MAX);
  const int high = extreme(random, INT16_MIN, INT16_MAX);
  return pair(low, high);
}

/// Returns a sum plus the dot product of two pairs, modulo 2^32.
Word add_wrapped_dot(Word sum, Word weights, Word factors) {
  const std::int64_t low = std::int64_t{half(weights, 0)} * half(factors, 0);
  const std::int64_t high = std::int64_t{half(weights, 1)} * half(factors, 1);
  return static_cast<Word>(static_cast<std::uint32_t>(sum + low + high));
}

/// Each term's row is added to the sums, and no other word is touched.
void check_sparse(const SparseKernels& kernels, Random& random) {
  const int words = max_lanes * random.between(1, 5);
  const int count = extreme(random, 0, 12);
  // Rows and sums start at any word, since the contract asks for no alignment.
  const int last_offset = 100;
  const int first_sum = random.between(1, max_lanes);
  Array<Word> weights(last_offset + words);
  Array<Word> sums(first_sum + words + max_lanes);
  Array<SparseTerm> terms(count);
  for (Word& weight : weights) weight = random_halves(random);
  for (Word& sum : sums) sum = extreme(random, INT32_MIN, INT32_MAX);
  for (SparseTerm& term : terms) {
    term.offset = extreme(random, 0, last_offset);
    term.factors = random_halves(random);
  }

  Array<Word> expected = sums;
  for (const SparseTerm& term : terms) {
    for (int i = 0; i < words; ++i) {
      Word& sum = expected[first_sum + i];
      sum = add_wrapped_dot(sum, weights[term.offset + i], term.factors);
    }
  }
  kernels.add(weights.data(), terms.data(), count, words, &sums[first_sum]);
  expect(sums == expected, "add");
}
const KernelCheck sparse_check("image_codec/sparse", /*rounds=*/40, check_sparse);

/// The sum wraps where one pair of products exceeds 31 bits.
void check_wrapping(const SparseKernels& kernels, Random& /*random*/) {
  // The dot product is 2^31, which a saturating instruction would get wrong.
  const Word most_negative = pair(INT16_MIN, INT16_MIN);
  const Array<Word> weights(max_lanes, most_negative);
  const SparseTerm term{0, most_negative};
  Array<Word> sums(max_lanes, 5);
  kernels.add(weights.data(), &term, 1, max_lanes, sums.data());
  for (const Word sum : sums) expect(sum == INT32_MIN + 5, "add");
}
const KernelCheck wrapping_check("image_codec/sparse_wrapping", /*rounds=*/1, check_wrapping);

}  // namespace check::sparse_checks
