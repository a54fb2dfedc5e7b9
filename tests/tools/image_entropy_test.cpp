// The image codecs' quantisers, contexts and symbols, without their networks. Whatever uses the
// sparse kernels runs on every ISA level.
#include "pelnet/tools/image_codec/block_transform.hpp"
#include "pelnet/tools/image_codec/scalar.hpp"
#include "pelnet/tools/image_codec/trellis.hpp"
#include "tools/shared.hpp"

namespace {

namespace image = detail::image;

/// An entropy model with latents and contexts for a small picture.
class EntropyRig {
 public:
  static constexpr Size grid{9, 7};
  static constexpr int quality = 4;

  explicit EntropyRig(const char* name) {
    const Model model = test::shipped(name);
    REQUIRE_OK(entropy.read(model.data(), model.data().layers.back()));
    latents.emplace(entropy.channels, grid, arena_);
    contexts.emplace(entropy, grid.width, arena_);
    search_.emplace(entropy, arena_);
  }

  void start(Isa isa) { contexts->start(quality, 0, detail::table_at<detail::SparseKernels>(isa)); }

  std::vector<std::int16_t> values() const {
    return {latents->at(0, 0), latents->at(0, grid.height)};
  }

  /// Quantises `source`, calls `put(table, symbol)` for each latent, and returns the values that a
  /// decoder must get.
  template <class Put>
  std::vector<std::int16_t> encode(Isa isa, const std::vector<std::int16_t>& source,
                                   const Put& put) {
    std::copy(source.begin(), source.end(), latents->at(0, 0));
    start(isa);
    if (is_trellis()) {
      const auto put_by_index = [&](int table, int symbol) { put(table_of(table), symbol); };
      image::quantise_rows(entropy.channels, *contexts, *search_, *latents, 0, grid.height,
                           put_by_index);
      return values();
    }
    const auto code = [&](const FrequencyTable& table, int residual, int step) {
      const int symbol = image::choose_scalar_symbol(entropy, table, residual, step);
      put(table, symbol);
      return symbol;
    };
    for (int y = 0; y < grid.height; ++y)
      image::code_scalar_row(entropy, *contexts, *latents, y, code);
    return values();
  }

  std::vector<std::int16_t> decode(Isa isa, const std::vector<std::uint8_t>& bytes) {
    RangeDecoder decoder(bytes.data(), bytes.size());
    const auto get_scalar = [&](const FrequencyTable& table, int /*residual*/, int /*step*/) {
      return image::get_latent(decoder, table);
    };
    const auto get_trellis = [&](int /*channel*/, int table) {
      return image::get_latent(decoder, table_of(table));
    };
    for (int y = 0; y < grid.height; ++y) latents->clear_row(y);
    start(isa);
    for (int y = 0; y < grid.height; ++y) {
      if (!is_trellis()) {
        image::code_scalar_row(entropy, *contexts, *latents, y, get_scalar);
        continue;
      }
      for (int x = 0; x < grid.width; ++x) {
        contexts->begin_position(*latents, x, y);
        image::code_trellis_position(entropy.channels, *contexts, latents->at(x, y), get_trellis);
      }
    }
    REQUIRE_OK(decoder.status());
    return values();
  }

  image::EntropyModel entropy;
  std::optional<image::Latents> latents;
  std::optional<image::Contexts> contexts;

 private:
  bool is_trellis() const { return entropy.kind == image::EntropyKind::trellis; }
  const FrequencyTable& table_of(int index) const {
    return entropy.tables.at(image::as_size(index));
  }

  std::vector<std::byte> memory_ = std::vector<std::byte>(1 << 20, std::byte{0x55});
  detail::Arena arena_{Scratch(memory_)};
  std::optional<image::TrellisSearch> search_;
};

/// Returns latents within `usual` of 0. One in 200 may have any 16-bit size.
std::vector<std::int16_t> random_latents(const EntropyRig& rig, int usual) {
  test::Random random(1);
  std::vector<std::int16_t> values(rig.latents->size());
  for (std::int16_t& value : values) {
    const int most = random.between(0, 200) == 0 ? INT16_MAX : usual;
    value = static_cast<std::int16_t>(test::extreme(random, -most, most));
  }
  return values;
}

/// Returns the information in a symbol, from the table's frequencies.
double ideal_latent_bits(const FrequencyTable& table, int symbol) {
  const int magnitude = std::abs(symbol);
  const int escape = table.symbols() - 1;
  const int entry = std::min(magnitude, escape);
  double bits = 16 - std::log2(table.start(entry + 1, 65536) - table.start(entry, 65536));
  if (magnitude > 0) bits += 1;
  if (entry == escape) bits += 2 * std::ilogb(magnitude - escape + 1) + 1;
  return bits;
}

const char* const one_model_of_each_kind[] = {"image_shallow_gdn", "image_codec", "image_codec_v2"};

}  // namespace

TEST_CASE("an entropy model's kind follows from its layer, and decides the stream's version") {
  const EntropyRig gaussian("image_shallow_gdn");
  CHECK(gaussian.entropy.kind == image::EntropyKind::gaussian);
  CHECK(gaussian.entropy.stream_version() == 1);
  const EntropyRig contexts("image_codec");
  CHECK(contexts.entropy.kind == image::EntropyKind::contexts);
  CHECK(contexts.entropy.stream_version() == 1);
  const EntropyRig trellis("image_codec_v2");
  CHECK(trellis.entropy.kind == image::EntropyKind::trellis);
  CHECK(trellis.entropy.stream_version() == 2);
}

TEST_CASE("every ISA level writes the same bytes for latents of any size, and reads them back") {
  for (const char* name : one_model_of_each_kind) {
    EntropyRig rig(name);
    // Small latents give short lists of terms. Large ones give full lists, and clipped contexts.
    for (const int usual : {200, 20000}) {
      const std::vector<std::int16_t> source = random_latents(rig, usual);
      const auto bytes_on = [&](Isa isa) {
        std::vector<std::uint8_t> bytes(1 << 16);
        RangeEncoder encoder(bytes.data(), bytes.size());
        rig.encode(isa, source, [&](const FrequencyTable& table, int symbol) {
          image::put_latent(encoder, table, symbol);
        });
        const auto size = encoder.finish();
        REQUIRE_OK(size);
        bytes.resize(*size);
        return bytes;
      };
      const std::vector<std::uint8_t> expected_bytes = bytes_on(Isa::portable);
      const std::vector<std::int16_t> expected_values = rig.values();
      for (const Isa isa : test::levels()) {
        INFO(std::string(name) << " on " << std::string(pelnet::name(isa)) << ", up to " << usual);
        CHECK(bytes_on(isa) == expected_bytes);
        CHECK(rig.values() == expected_values);
        CHECK(rig.decode(isa, expected_bytes) == expected_values);
      }
    }
  }
}

TEST_CASE("latents cost what their tables state, escapes included") {
  for (const char* name : one_model_of_each_kind) {
    INFO(std::string(name));
    EntropyRig rig(name);
    std::vector<std::uint8_t> bytes(1 << 16);
    RangeEncoder encoder(bytes.data(), bytes.size());
    double ideal_bits = 0;
    double worst_estimate = 0;
    int escapes = 0;
    rig.encode(best_isa(), random_latents(rig, 200), [&](const FrequencyTable& table, int symbol) {
      image::put_latent(encoder, table, symbol);
      const double bits = ideal_latent_bits(table, symbol);
      const double estimate = image::latent_bits(table, std::abs(symbol)) / 256.0;
      ideal_bits += bits;
      worst_estimate = std::max(worst_estimate, std::abs(estimate - bits));
      if (std::abs(symbol) >= image::escape_of(table)) ++escapes;
    });
    const auto size = encoder.finish();
    REQUIRE_OK(size);
    CHECK(escapes > 5);
    CHECK(8.0 * double(*size) == doctest::Approx(ideal_bits).epsilon(0.002));
    CHECK(worst_estimate < 0.1);
  }
}

TEST_CASE("a channel's tables follow its symbols, within four octaves, until the next stripe") {
  constexpr int channel = 20;
  constexpr int tables_per_octave = 4;
  EntropyRig rig("image_codec_v2");
  image::Contexts& contexts = *rig.contexts;
  const auto table_after_many = [&](int symbol) {
    for (int i = 0; i < 500; ++i)
      contexts.adapt_table(channel, image::table_in_pair(contexts.table(channel), 0), symbol);
    return contexts.table(channel);
  };
  for (const Isa isa : test::levels()) {
    INFO(std::string(name(isa)));
    rig.start(isa);
    contexts.begin_position(*rig.latents, 0, 0);
    const int first = contexts.table(channel);
    const int other = contexts.table(channel + 1);
    CHECK(table_after_many(0) < first);
    CHECK(table_after_many(-100000) == first + 4 * tables_per_octave);
    CHECK(contexts.table(channel + 1) == other);
    rig.start(isa);
    contexts.begin_position(*rig.latents, 0, 0);
    CHECK(contexts.table(channel) == first);
  }
}

TEST_CASE("restoring a position undoes trial latents, there and for the next position") {
  EntropyRig rig("image_codec_v2");
  image::Contexts& contexts = *rig.contexts;
  const auto tables = [&] {
    std::vector<int> all(image::as_size(rig.entropy.channels));
    for (int c = 0; c < rig.entropy.channels; ++c) all[image::as_size(c)] = contexts.table(c);
    return all;
  };
  rig.latents->clear_row(0);
  for (const Isa isa : test::levels()) {
    INFO(std::string(name(isa)));
    rig.start(isa);
    contexts.begin_position(*rig.latents, 0, 0);
    const std::vector<int> first = tables();
    contexts.begin_position(*rig.latents, 1, 0);
    const std::vector<int> second = tables();

    rig.start(isa);
    contexts.begin_position(*rig.latents, 0, 0);
    contexts.save_position();
    for (int c = 0; c < 8; ++c) contexts.add_nonzero(c, 40);
    CHECK(tables() != first);
    contexts.restore_position();
    CHECK(tables() == first);
    contexts.begin_position(*rig.latents, 1, 0);
    CHECK(tables() == second);
  }
}

TEST_CASE("the trellis has a decibel less error than a scalar quantiser of twice its step") {
  EntropyRig rig("image_codec_v2");
  rig.entropy.rate_weight = 0;
  const std::int32_t* const steps = rig.entropy.steps(EntropyRig::quality);
  test::Random random(2);
  std::vector<std::int16_t> source(rig.latents->size());
  for (std::int16_t& value : source) value = static_cast<std::int16_t>(random.between(-9000, 9000));
  for (const Isa isa : test::levels()) {
    INFO(std::string(name(isa)));
    const std::vector<std::int16_t> quantised =
        rig.encode(isa, source, [](const FrequencyTable& /*table*/, int /*symbol*/) {});
    double sse = 0;
    for (std::size_t i = 0; i < source.size(); ++i) {
      const double scalar_step = 2.0 * steps[i % image::as_size(rig.entropy.channels)];
      sse += std::pow((quantised[i] - source[i]) / scalar_step, 2);
    }
    // A scalar quantiser's mean squared error is a twelfth of its squared step.
    CHECK(-10 * std::log10(12 * sse / double(source.size())) > 0.95);
  }
}

TEST_CASE("the corrections' transform keeps a block's energy, and undoes itself") {
  test::Random random(3);
  image::Block colours[3];
  double energy_before = 0;
  for (auto& block : colours) {
    for (int& value : block) {
      value = test::extreme(random, -255, 255);
      energy_before += value * value;
    }
  }
  image::Block components[3];
  double energy_after = 0;
  for (int c = 0; c < 3; ++c) {
    image::to_component(colours, c, components[c]);
    image::transform_block<image::Dct::forward>(components[c]);
    for (const int value : components[c])
      energy_after += std::pow(std::ldexp(value, -image::block_fraction_bits), 2);
    image::transform_block<image::Dct::inverse>(components[c]);
  }
  CHECK(energy_after == doctest::Approx(energy_before).epsilon(0.002));
  for (int colour = 0; colour < 3; ++colour) {
    for (int i = 0; i < image::block_area; ++i)
      CHECK(image::from_components(components, colour, i) == colours[colour][i]);
  }
}
