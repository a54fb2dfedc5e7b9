// The depth codec's kernel, against a plain encoder of stripes, with random weights.
#include <map>

#include "check/kernels/depth_reference.hpp"
#include "check/kernels/kernel_check.hpp"
#include "check/support/depth_maps.hpp"
#include "pelnet/tools/depth_codec/stripe.hpp"

namespace check::depth_codec_checks {

using pelnet::detail::Dtype;

/// These are a model's numbers, in the order of its file.
struct Parameters {
  Array<int> dense_weights;
  Array<int> dense_biases;
  Array<int> flag_weights;
  Array<int> token_weights;
  Array<int> token_biases;
  Array<int> class_frequencies;
  int first_rate = 0;
  int last_rate = 0;
};

Array<int> random_numbers(Random& random, int count, int low, int high) {
  Array<int> numbers(count);
  for (int& number : numbers) number = extreme(random, low, high);
  return numbers;
}

Array<int> random_frequencies(Random& random) {
  Array<int> frequencies = random_numbers(random, pld::class_contexts * 16, 1, 2048);
  for (int first = 0; first < pld::class_contexts * 16; first += 16) {
    int total = 0;
    for (int c = 0; c < 16; ++c) total += frequencies[first + c];
    frequencies[first + random.between(0, 15)] += 32768 - total;
  }
  return frequencies;
}

Parameters random_parameters(Random& random) {
  Parameters model;
  // Large weights reach every limit and saturation.
  const bool large = random.between(0, 3) == 0;
  const int dense_limit = pld::largest_weight_sum / 8;
  const int bias_limit = large ? 40000 : 3000;
  model.dense_weights = random_numbers(random, 8 * 16, -dense_limit, dense_limit);
  model.dense_biases = random_numbers(random, 8, -bias_limit, bias_limit);
  const int limit = large ? 32767 : 1500;
  model.flag_weights = random_numbers(random, pld::patterns * 8, -limit, limit);
  model.token_weights = random_numbers(random, pld::token_sets * 16 * 4, -limit, limit);
  const int bias_count = (pld::patterns + pld::kind_pairs) * 16;
  model.token_biases = random_numbers(random, bias_count, 600, large ? 32767 : 950);
  model.class_frequencies = random_frequencies(random);
  model.last_rate = extreme(random, 0, 400);
  model.first_rate = extreme(random, model.last_rate, pld::largest_rate);
  return model;
}

pelnet::detail::ModelData to_model(const Parameters& parameters) {
  pelnet::detail::ModelData model{"random", "depth_codec", {}, {}, {}};
  model.attributes = {{"first_rate", parameters.first_rate}, {"last_rate", parameters.last_rate}};
  const auto add = [&](const std::string& name, Dtype type, std::vector<int> shape,
                       const Array<int>& values) {
    model.tensors[name] = pelnet::detail::Tensor(
        type, std::move(shape), std::vector<std::int32_t>(values.begin(), values.end()));
  };
  model.layers.push_back({"features", {}, {{"op", "input"}}, {{"channels", {16}}}});
  model.layers.push_back(
      {"dense", {"features"}, {{"op", "dense"}, {"activation", "relu"}}, {{"channels", {8}}}});
  for (const char* name : {"flags", "tokens", "classes"})
    model.layers.push_back({name, {}, {{"op", "table"}}, {}});
  add("dense.weight", Dtype::i8, {8, 16}, parameters.dense_weights);
  add("dense.bias", Dtype::i32, {8}, parameters.dense_biases);
  add("flags.weight", Dtype::i16, {pld::patterns, 8}, parameters.flag_weights);
  add("tokens.weight", Dtype::i16, {pld::token_sets * 16, 4}, parameters.token_weights);
  add("tokens.bias", Dtype::i16, {pld::patterns + pld::kind_pairs, 16}, parameters.token_biases);
  add("classes.frequencies", Dtype::i16, {pld::class_contexts, 16}, parameters.class_frequencies);
  return model;
}

/// This is a sample that is being coded.
struct Sample {
  const Context* context;
  int value;
  Array<int> inputs;
  int token = 0;
  int k = 0;

  void tokenise() {
    const int residual = value - context->prediction;
    const int side = (residual < 0) != context->flipped ? 1 : 0;
    const int distance = std::min(std::abs(residual), 32767);
    const int jump = context->jumps[side];
    if (value == pld::hole || distance == 0) {
      token = value == pld::hole ? 0 : 1;
    } else if (distance == 1) {
      token = 2 + side;
    } else if (std::abs(distance - jump) <= 1) {
      token = 6 + 2 * (distance - jump) + side;
    } else if (distance > jump) {
      token = 14 + side;
      k = distance - jump - 2;
    } else {
      token = (2 * distance <= jump ? 10 : 12) + side;
      k = std::min(distance, jump - distance) - 2;
    }
  }
};

class PlainEncoder {
 public:
  PlainEncoder(Parameters model, std::vector<std::uint8_t>& bytes)
      : model_(std::move(model)), coder_(bytes.data(), bytes.size()) {
    for (int context = 0; context < pld::class_contexts; ++context) {
      Array<int>& starts = class_starts_.emplace_back(17);
      for (int c = 0; c < 16; ++c)
        starts[c + 1] = starts[c] + model_.class_frequencies[16 * context + c];
    }
  }

  std::size_t encode(const pelnet::Plane<const std::uint16_t>& ranks) {
    for (int top = 0; top < ranks.height; top += 16) {
      above_ = std::move(band_);
      band_.clear();
      code_band(ranks.crop({0, top, ranks.width, std::min(16, ranks.height - top)}));
    }
    return coder_.finish();
  }

 private:
  /// A band starts with this diagonal.
  static constexpr int first_diagonal = -7;

  Position at(int t, int row) const {
    const Array<Position>& band = row < 0 ? above_ : band_;
    const int index =
        row < 0 ? 16 * (t + 48 - first_diagonal) + row + 16 : 16 * (t - first_diagonal) + row;
    return t >= first_diagonal && index < static_cast<int>(band.size()) ? band[index] : Position();
  }

  Context context_at(int t, int row) const {
    const auto get = [&](int right, int up) { return at(t + right - 3 * up, row - up); };
    return Context(
        {get(-1, 0), get(-2, 0), get(0, 1), get(-1, 1), get(1, 1), get(2, 1), get(0, 2)});
  }

  void code_band(const pelnet::Plane<const std::uint16_t>& ranks) {
    int empty_diagonals = 0;
    for (int t = first_diagonal; t < ranks.width + 3 * (ranks.height - 1) + 2; ++t) {
      Array<int> values(16);
      std::vector<Context> contexts;
      contexts.reserve(16);
      std::vector<Sample> inside;
      for (int row = 0; row < 16; ++row) {
        const Context& context = contexts.emplace_back(context_at(t, row));
        const int x = t - 3 * row;
        values[row] = (x >= ranks.width ? context.around.w : context.around.ne).sample();
        if (x < 0 || x >= ranks.width || row >= ranks.height) continue;
        values[row] = ranks.at(x, row) - 32768;
        inside.push_back({&context, values[row], Array<int>()});
      }
      const bool empty = std::all_of(inside.begin(), inside.end(),
                                     [](const Sample& one) { return one.value == pld::hole; });
      const bool flagged = !inside.empty() && empty_diagonals >= 3;
      if (flagged) {
        coder_.code_bit(static_cast<std::uint32_t>(empty_probability_), empty ? 0 : 1);
        empty_probability_ +=
            empty ? (32768 - empty_probability_) / 32 : -(empty_probability_ / 32);
      }
      if (!inside.empty() && !(flagged && empty)) {
        for (Context& context : contexts) context.describe();
        code_diagonal(inside);
        empty_diagonals = empty ? empty_diagonals + 1 : 0;
      }
      for (int row = 0; row < 16; ++row)
        band_.push_back(contexts[static_cast<std::size_t>(row)].remember(values[row]));
    }
  }

  Array<int> run_network(const std::vector<int>& features) const {
    Array<int> sums = model_.dense_biases;
    for (int i = 0; i < 8 * 16; ++i)
      sums[i / 16] += model_.dense_weights[i] * features[static_cast<std::size_t>(i % 16)];
    for (int& sum : sums) sum = std::clamp(sum, 0, 32767);
    return sums;
  }

  /// Returns 32768 (base / 2048)^16.
  static int sixteenth_power(int base) {
    int power = 16 * base;
    for (int i = 0; i < 4; ++i) power = times(power, power);
    return power;
  }

  /// The sets of tokens are numbered after those of flags.
  int next_rate(int set) {
    int& scaled = excesses_.emplace(set, 64 * (model_.first_rate - model_.last_rate)).first->second;
    const int excess = scaled / 64;
    scaled -= excess;
    return model_.last_rate + excess;
  }

  /// Rounds an error in units of 2^-14 to eighths.
  int eighths(int error) const { return saturate(error + dither_) >> 11; }

  static void learn(Array<int>& weights, int row, int inputs, const Sample& sample, int factor) {
    for (int i = 0; i < inputs; ++i) {
      int& weight = weights[inputs * row + i];
      weight = saturate(weight + times(sample.inputs[i], factor));
    }
  }

  void code_diagonal(std::vector<Sample>& samples) {
    dither_ = (dither_ + 1265) % 2048;
    code_flags(samples);
    std::vector<Sample> surprises;
    for (Sample& sample : samples) {
      if (sample.value == sample.context->expected) continue;
      sample.tokenise();
      surprises.push_back(sample);
      code_token(sample);
    }
    if (!surprises.empty()) learn_token(surprises[0]);
    for (const Sample& sample : surprises) {
      if (sample.token >= 10) code_k(sample);
    }
  }

  int zero_probability(const Sample& sample) const {
    int score = 0;
    for (int i = 0; i < 8; ++i)
      score += times(model_.flag_weights[8 * sample.context->pattern + i], sample.inputs[i]);
    const int odds = sixteenth_power(std::max(2047 - std::abs(score), 0));
    const int rarer = std::max(odds - times(times(24576 - times(odds, 1, 4), odds), odds), 1);
    return score > 0 ? rarer : 32768 - rarer;
  }

  void code_flags(std::vector<Sample>& samples) {
    std::vector<int> errors(samples.size());
    for (std::size_t i = samples.size(); i-- > 0;) {
      Sample& sample = samples[i];
      sample.inputs = run_network(sample.context->features);
      const int zero = zero_probability(sample);
      const bool surprise = sample.value != sample.context->expected;
      coder_.code_bit(static_cast<std::uint32_t>(zero), surprise ? 1 : 0);
      errors[i] = eighths(times(zero, 1, 2) - (surprise ? 0 : 16384));
    }
    int lessons = dither_ % 2 == 1 ? 4 : 0;
    for (std::size_t i = 0; i < samples.size() && lessons > 0; ++i) {
      if (errors[i] == 0) continue;
      const int set = samples[i].context->pattern;
      learn(model_.flag_weights, set, 8, samples[i], errors[i] * next_rate(set));
      --lessons;
    }
  }

  static int token_set(const Context& context) {
    return context.pattern < 54 ? context.kinds[0] : 12;
  }

  Array<int> token_starts(const Sample& sample) const {
    const Context& context = *sample.context;
    const int kinds_row = 61 + 12 * context.kinds[0] + context.kinds[1];
    Array<int> starts(17);
    for (int token = 0; token < 16; ++token) {
      int score = saturate(model_.token_biases[16 * context.pattern + token] +
                           model_.token_biases[16 * kinds_row + token]);
      const int row = 16 * token_set(context) + token;
      for (int i = 0; i < 4; ++i)
        score = saturate(score + times(model_.token_weights[4 * row + i], sample.inputs[i]));
      starts[token + 1] = starts[token] + std::max(sixteenth_power(std::clamp(score, 0, 1798)), 1);
    }
    return starts;
  }

  void code_symbol(const Array<int>& starts, int symbol) {
    const auto start = [&](int index) { return static_cast<std::uint32_t>(starts[index]); };
    coder_.code_counts(start(symbol), start(symbol + 1), start(16));
  }

  void code_token(const Sample& sample) { code_symbol(token_starts(sample), sample.token); }

  void learn_token(const Sample& sample) {
    const Array<int> starts = token_starts(sample);
    const int set = token_set(*sample.context);
    const int rate = next_rate(61 + set);
    for (int token = 0; token < 16; ++token) {
      const int wanted = token == sample.token ? std::min(starts[16], 8191) : 0;
      const int error = 4 * (wanted - (starts[token + 1] - starts[token]));
      learn(model_.token_weights, 16 * set + token, 4, sample, eighths(error) * rate);
    }
  }

  void code_k(const Sample& sample) {
    int k_class = 0;
    int bypass = sample.k;
    for (; bypass >= 1 << pld::class_bits[k_class]; ++k_class)
      bypass -= 1 << pld::class_bits[k_class];
    if (k_class == 15) bypass = sample.value + 32768;

    const int range = (sample.token - 10) / 2;
    const int jump_size = sample.context->kinds[sample.token % 2] / 2;
    const int context = (6 * range + jump_size) * 8 + sample.context->octave;
    Array<int>& starts = class_starts_[static_cast<std::size_t>(context)];
    code_symbol(starts, k_class);
    coder_.code_bypass(pld::class_bits[k_class], static_cast<unsigned>(bypass));
    for (int c = 0; c < 16; ++c) {
      const int target = c <= k_class ? c : 32752 + c;
      starts[c] += times(target - starts[c], 1, 128);
    }
  }

  Parameters model_;
  pld::ArithmeticEncoder coder_;
  Array<Position> above_;
  Array<Position> band_;
  std::map<int, int> excesses_;
  std::vector<Array<int>> class_starts_;
  int dither_ = 0;
  int empty_probability_ = 28672;
};

/// Each level writes the plain encoder's bytes, and decodes them.
void check_stripe(Random& random) {
  const Parameters parameters = random_parameters(random);
  const auto weights = std::make_unique<pld::Weights>();
  if (!expect_ok(weights->read(to_model(parameters)))) return;
  const int width = extreme(random, 1, 70);
  const int height = extreme(random, 1, 35);
  const auto kind = static_cast<DepthKind>(random.between(0, depth_kinds - 1));
  const Buffer<std::uint16_t> map = depth_map(kind, width, height, random);
  // No sample takes more than a flag, two symbols and 16 bits.
  std::vector<std::uint8_t> expected(10 * map.samples.size() + 16);
  expected.resize(PlainEncoder(parameters, expected).encode(map.view()));

  std::vector<std::uint16_t> identity(pld::value_count);
  for (std::size_t value = 0; value < identity.size(); ++value)
    identity[value] = static_cast<std::uint16_t>(value);
  pelnet::detail::Arena counter;
  const pld::StripeCoder counted(width, counter);
  on_each_level([&](pelnet::Isa level) {
    const auto& kernels = pelnet::detail::table_at<pld::BandKernels>(level);
    std::vector<std::byte> scratch(counter.size(), static_cast<std::byte>(random.between(0, 255)));
    pelnet::detail::Arena arena(scratch);
    const pld::StripeCoder coder(width, arena);
    const pld::StripeEntry stripe{0, height, false, 0, expected.size()};
    std::vector<std::uint8_t> bytes(expected.size());
    const pld::Source<std::uint16_t> source(map.view(), 16, 0);
    const std::size_t size =
        coder.encode(kernels, *weights, source, identity.data(), stripe, bytes.data(), {});
    expect(size == expected.size() && bytes == expected, "encode");
    Buffer<std::uint16_t> decoded(width, height);
    const bool whole = coder.decode(kernels, *weights, expected.data(), stripe,
                                    {identity.data(), pld::value_count - 1},
                                    pld::Sink<std::uint16_t>{decoded.view(), 1});
    expect(whole && decoded.samples == map.samples, "decode");
  });
}
const KernelCheck stripe_check("depth_codec/band", /*rounds=*/24, check_stripe);

}  // namespace check::depth_codec_checks
