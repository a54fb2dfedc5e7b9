// The depth codec's kernel, against a plain encoder of stripes, with random weights.
#include <map>

#include "check/kernels/depth_reference.hpp"
#include "check/kernels/kernel_check.hpp"
#include "check/support/depth_maps.hpp"
#include "pelnet/tools/depth_codec/stripe.hpp"

namespace check::depth_codec_checks {

using pelnet::detail::Dtype;

struct Dense {
  Array<int> weights;
  Array<int> biases;
  int shift;
};

/// These are a model's numbers, in the order of its file.
struct Parameters {
  std::vector<Dense> layers;
  Array<int> flag_weights;
  Array<int> symbol_weights;
  Array<int> symbol_biases;
  int first_rate = 0;
  int last_rate = 0;
};

Array<int> random_numbers(Random& random, int count, int low, int high) {
  Array<int> numbers(count);
  for (int& number : numbers) number = extreme(random, low, high);
  return numbers;
}

Parameters random_parameters(Random& random) {
  Parameters model;
  int inputs = 32;
  for (int left = random.between(1, 3); left > 0; --left) {
    const int outputs = left == 1 ? 16 : 8 * random.between(1, 8);
    const int limit = pld::largest_weight_sum / (inputs / 2);
    model.layers.push_back({random_numbers(random, outputs * inputs, -limit, limit),
                            random_numbers(random, outputs, -3000, 3000),
                            random.between(1, left == 1 ? 3 : 6)});
    inputs = outputs;
  }
  // Large weights reach every limit and saturation.
  const int limit = random.between(0, 3) == 0 ? 32767 : 600;
  model.flag_weights = random_numbers(random, pld::patterns * 16, -limit, limit);
  model.symbol_weights = random_numbers(random, pld::symbol_sets * 16 * 16, -limit, limit);
  model.symbol_biases = random_numbers(random, pld::bias_rows * 16, 6000, 9000);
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
  model.layers.push_back({"features", {}, {{"op", "input"}}, {{"channels", {32}}}});
  for (const Dense& dense : parameters.layers) {
    const std::string name = "dense" + std::to_string(model.layers.size());
    const auto outputs = static_cast<int>(dense.biases.size());
    model.layers.push_back({name,
                            {model.layers.back().name},
                            {{"op", "dense"}, {"activation", "relu"}},
                            {{"channels", {outputs}}, {"shift", {dense.shift}}}});
    add(name + ".weight", Dtype::i8, {outputs, static_cast<int>(dense.weights.size()) / outputs},
        dense.weights);
    add(name + ".bias", Dtype::i32, {outputs}, dense.biases);
  }
  for (const char* name : {"flags", "symbols"})
    model.layers.push_back({name, {}, {{"op", "table"}}, {}});
  add("flags.weight", Dtype::i16, {pld::patterns, 16}, parameters.flag_weights);
  add("symbols.weight", Dtype::i16, {pld::symbol_sets * 16, 16}, parameters.symbol_weights);
  add("symbols.bias", Dtype::i16, {pld::bias_rows, 16}, parameters.symbol_biases);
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
    const int distance = std::abs(residual);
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
      : model_(std::move(model)), coder_(bytes.data(), bytes.size()) {}

  std::size_t encode(const pelnet::Plane<const std::uint16_t>& ranks) {
    for (int top = 0; top < ranks.height; top += 16) {
      above_ = std::move(band_);
      band_.clear();
      code_band(ranks.crop({0, top, ranks.width, std::min(16, ranks.height - top)}));
    }
    return coder_.finish();
  }

 private:
  /// A band starts with this step.
  static constexpr int first_step = -7;

  Position at(int t, int row) const {
    const Array<Position>& band = row < 0 ? above_ : band_;
    const int index = row < 0 ? 16 * (t + 48 - first_step) + row + 16 : 16 * (t - first_step) + row;
    return t >= first_step && index < static_cast<int>(band.size()) ? band[index] : Position();
  }

  Context context_at(int t, int row) const {
    const auto get = [&](int right, int up) { return at(t + right - 3 * up, row - up); };
    return Context({get(-1, 0), get(-2, 0), get(0, 1), get(-1, 1), get(-2, 1), get(1, 1), get(2, 1),
                    get(0, 2), get(-1, 2), get(1, 2), get(2, 2)});
  }

  void code_band(const pelnet::Plane<const std::uint16_t>& ranks) {
    int empty_steps = 0;
    for (int t = first_step; t < ranks.width + 3 * (ranks.height - 1) + 2; ++t) {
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
      const bool flagged = !inside.empty() && empty_steps >= 3;
      if (flagged) {
        coder_.code_bit(static_cast<std::uint32_t>(empty_probability_), empty ? 0 : 1);
        empty_probability_ +=
            empty ? (65536 - empty_probability_) / 32 : -(empty_probability_ / 32);
      }
      if (!inside.empty() && !(flagged && empty)) {
        for (Context& context : contexts) context.describe();
        code_step(inside);
        empty_steps = empty ? empty_steps + 1 : 0;
      }
      for (int row = 0; row < 16; ++row)
        band_.push_back(contexts[static_cast<std::size_t>(row)].remember(values[row]));
    }
  }

  Array<int> run_network(const std::vector<int>& features) const {
    Array<int> values;
    values.assign(features.begin(), features.end());
    for (const Dense& layer : model_.layers) {
      const auto inputs = static_cast<int>(values.size());
      Array<int> sums = layer.biases;
      for (int i = 0; i < static_cast<int>(layer.weights.size()); ++i)
        sums[i / inputs] += layer.weights[i] * values[i % inputs];
      for (int& sum : sums)
        sum = std::clamp(sum >> layer.shift, 0, &layer == &model_.layers.back() ? 4095 : 127);
      values = sums;
    }
    return values;
  }

  static std::int64_t dot(const Array<int>& weights, int row, const Sample& sample) {
    std::int64_t sum = 0;
    for (int i = 0; i < 16; ++i) sum += weights[16 * row + i] * sample.inputs[i];
    return sum;
  }

  static void learn(Array<int>& weights, int row, const Sample& sample, int step) {
    for (int i = 0; i < 16; ++i)
      weights[16 * row + i] = saturate(weights[16 * row + i] + times(sample.inputs[i], step));
  }

  /// The sets of symbols are numbered after those of flags.
  int next_rate(int set) {
    int& scaled = excesses_.emplace(set, 64 * (model_.first_rate - model_.last_rate)).first->second;
    const int excess = scaled / 64;
    scaled -= excess;
    return model_.last_rate + excess;
  }

  void code_step(std::vector<Sample>& samples) {
    dither_ = (dither_ + 5063) % 8192;
    std::vector<int> errors(samples.size());
    for (std::size_t i = samples.size(); i-- > 0;) {
      Sample& sample = samples[i];
      sample.inputs = run_network(sample.context->features);
      const std::int64_t logit = dot(model_.flag_weights, sample.context->pattern, sample) >> 16;
      const int zero = pld::zero_probabilities[static_cast<std::size_t>(
          384 + std::clamp<std::int64_t>(logit, -384, 383))];
      const int bit = sample.value != sample.context->expected ? 1 : 0;
      coder_.code_bit(static_cast<std::uint32_t>(zero), static_cast<unsigned>(bit));
      errors[i] = (65536 * bit - (65536 - zero) + dither_) >> 13;
    }
    std::vector<Symbol> tokens;
    std::vector<Symbol> classes;
    for (std::size_t i = 0; i < samples.size(); ++i) {
      Sample& sample = samples[i];
      const Context& context = *sample.context;
      if (errors[i] != 0)
        learn(model_.flag_weights, context.pattern, sample, errors[i] * next_rate(context.pattern));
      if (sample.value == context.expected) continue;
      sample.tokenise();
      tokens.push_back({&sample,
                        pld::context_of_token(context.pattern, context.kinds[0], context.kinds[1]),
                        sample.token, 0});
      if (sample.token < 10) continue;
      int k_class = 0;
      for (; sample.k >= 1 << pld::class_bits[k_class]; ++k_class)
        sample.k -= 1 << pld::class_bits[k_class];
      classes.push_back({&sample,
                         pld::context_of_class(sample.token, context.kinds[sample.token % 2]),
                         k_class, pld::class_bits[k_class]});
    }
    code_symbols(tokens);
    code_symbols(classes);
  }

  struct Symbol {
    const Sample* sample;
    pld::SymbolContext context;
    int value;
    int bypass_bits;
  };

  Array<int> frequencies_of(const Symbol& symbol) const {
    Array<int> frequencies(16);
    int total = 0;
    for (int s = 0; s < 16; ++s) {
      std::int64_t sum = dot(model_.symbol_weights, 16 * symbol.context.set + s, *symbol.sample);
      for (const int row : symbol.context.biases) sum += 2048 * model_.symbol_biases[16 * row + s];
      const auto wrapped = static_cast<std::int32_t>(static_cast<std::uint32_t>(sum));
      frequencies[s] = linear_exp2(4 * std::clamp<int>(wrapped, 0, 22 << 21));
      total += frequencies[s];
    }
    for (int& frequency : frequencies) frequency = 1 + frequency * ((32752 << 16) / total) / 65536;
    return frequencies;
  }

  void code_symbols(const std::vector<Symbol>& symbols) {
    std::vector<Array<int>> used;
    for (const Symbol& symbol : symbols) {
      const Array<int>& frequencies = used.emplace_back(frequencies_of(symbol));
      pld::Starts starts = {};
      for (int s = 0; s < 16; ++s)
        starts[s + 1] = static_cast<std::uint16_t>(starts[s] + frequencies[s]);
      coder_.code_symbol(starts, static_cast<unsigned>(symbol.value));
      if (symbol.bypass_bits > 0)
        coder_.code_bypass(symbol.bypass_bits, static_cast<unsigned>(symbol.sample->k));
    }
    for (std::size_t i = 0; i < symbols.size() && i < pld::lessons_per_step; ++i) {
      const Symbol& symbol = symbols[i];
      const int rate = next_rate(pld::patterns + symbol.context.set);
      for (int s = 0; s < 16; ++s) {
        const int error = ((s == symbol.value ? 32767 : 0) - used[i][s] + dither_ / 2) >> 12;
        learn(model_.symbol_weights, 16 * symbol.context.set + s, *symbol.sample, error * rate);
      }
    }
  }

  Parameters model_;
  pld::ArithmeticEncoder coder_;
  Array<Position> above_;
  Array<Position> band_;
  std::map<int, int> excesses_;
  int dither_ = 0;
  int empty_probability_ = 57344;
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
