// The image codecs' quantisers and symbols, without their networks.
#include "pelnet/tools/image_codec/block_transform.hpp"
#include "pelnet/tools/image_codec/scalar.hpp"
#include "pelnet/tools/image_codec/trellis.hpp"
#include "tools/shared.hpp"

namespace {

namespace image = detail::image;

struct EntropyRig {
  EntropyRig(const char* name, int quality) {
    const Model model = test::shipped(name);
    REQUIRE_OK(entropy.read(model.data(), model.data().layers.back()));
    sent.emplace(entropy.channels, grid, arena);
    received.emplace(entropy.channels, grid, arena);
    contexts.emplace(entropy, grid.width, arena);
    contexts->start(quality, 0, detail::table_at<detail::SparseKernels>(best_isa()));
  }

  static constexpr Size grid{9, 7};
  image::EntropyModel entropy;
  std::vector<std::byte> memory = std::vector<std::byte>(1 << 20);
  detail::Arena arena{Scratch(memory)};
  std::optional<image::Latents> sent, received;
  std::optional<image::Contexts> contexts;
};

}  // namespace

TEST_CASE("latents of any size survive, at the cost that the tables state") {
  for (const char* name : {"image_codec", "image_shallow_gdn", "image_codec_v2"}) {
    EntropyRig rig(name, 4);
    const image::Latents &sent = *rig.sent, &received = *rig.received;
    const int rows = sent.height();
    test::Random random(1);
    for (std::int16_t* value = sent.at(0, 0); value != sent.at(0, rows); ++value) {
      const int most = random.between(0, 200) == 0 ? 32767 : 200;
      *value = static_cast<std::int16_t>(test::extreme(random, -most, most));
    }
    std::vector<std::uint8_t> bytes(1 << 16);
    RangeEncoder encoder(bytes.data(), bytes.size());
    double ideal = 0, worst_price = 0;
    int escapes = 0;
    const auto put = [&](const FrequencyTable& table, int symbol) {
      image::put_latent(encoder, table, symbol);
      const int size = std::abs(symbol), escape = table.symbols() - 1, s = std::min(size, escape);
      double bits = 16 - std::log2(table.start(s + 1, 65536) - table.start(s, 65536)) + (size > 0);
      if (s == escape) bits += 2 * std::ilogb(size - escape + 1) + 1, ++escapes;
      ideal += bits;
      worst_price = std::max(worst_price, std::abs(image::latent_bits(table, size) / 256.0 - bits));
      return symbol;
    };
    const FrequencyTable* const tables = rig.entropy.tables.data();
    if (rig.entropy.trellis()) {
      image::TrellisSearch search(rig.entropy, rig.arena);
      image::quantise_rows(rig.entropy.channels, *rig.contexts, search, sent, 0, rows,
                           [&](int table, int symbol) { put(tables[table], symbol); });
    }
    for (int y = 0; y < rows && !rig.entropy.trellis(); ++y) {
      image::code_scalar_row(
          rig.entropy, *rig.contexts, sent, y, [&](auto& table, int v, int step) {
            return put(table, image::nearest_symbol(rig.entropy, table, v, step));
          });
    }
    const auto size = encoder.finish();
    REQUIRE_OK(size);
    CHECK(escapes > 5);
    CHECK(8.0 * double(*size) == doctest::Approx(ideal).epsilon(0.002));
    CHECK(worst_price < 0.1);

    RangeDecoder decoder(bytes.data(), *size);
    rig.contexts->start(4, 0, detail::table_at<detail::SparseKernels>(best_isa()));
    for (int y = 0; y < rows; ++y) {
      for (int x = 0; x < sent.width() && rig.entropy.trellis(); ++x) {
        rig.contexts->enter(received, x, y);
        image::code_trellis_position(
            rig.entropy.channels, *rig.contexts, received.at(x, y),
            [&](int /*channel*/, int table) { return image::get_latent(decoder, tables[table]); });
      }
      if (rig.entropy.trellis()) continue;
      image::code_scalar_row(rig.entropy, *rig.contexts, received, y, [&](auto& table, int, int) {
        return image::get_latent(decoder, table);
      });
    }
    REQUIRE_OK(decoder.status());
    CHECK(std::equal(sent.at(0, 0), sent.at(0, rows), received.at(0, 0)));
  }
}

TEST_CASE("a channel's tables follow its symbols, within four octaves, until the next stripe") {
  EntropyRig rig("image_codec_v2", 4);
  image::Contexts& contexts = *rig.contexts;
  constexpr int channel = 20, tables_an_octave = 4;
  contexts.enter(*rig.sent, 0, 0);
  const int first = contexts.table(channel), other = contexts.table(channel + 1);
  const auto after = [&](int symbol) {
    for (int i = 0; i < 500; ++i) contexts.learn(channel, 2 * contexts.table(channel), symbol);
    return contexts.table(channel);
  };
  CHECK(after(0) < first);
  CHECK(after(-100000) == first + 4 * tables_an_octave);
  CHECK(contexts.table(channel + 1) == other);
  contexts.start(4, 0, detail::table_at<detail::SparseKernels>(best_isa()));
  CHECK(contexts.table(channel) == first);
}

TEST_CASE("the trellis has a decibel less error than rounding to the same number of levels") {
  EntropyRig rig("image_codec_v2", 4);
  rig.entropy.rate_weight = 0;
  const int channels = rig.entropy.channels, rows = rig.sent->height();
  const std::int32_t* const steps = rig.contexts->steps();
  test::Random random(2);
  std::vector<std::int16_t> wanted(static_cast<std::size_t>(channels * rig.sent->width() * rows));
  for (std::int16_t& value : wanted) value = static_cast<std::int16_t>(random.between(-9000, 9000));
  std::copy(wanted.begin(), wanted.end(), rig.sent->at(0, 0));
  image::TrellisSearch search(rig.entropy, rig.arena);
  image::quantise_rows(channels, *rig.contexts, search, *rig.sent, 0, rows, [](int, int) {});
  double error = 0;
  for (std::size_t i = 0; i < wanted.size(); ++i)
    error += std::pow(
        (rig.sent->at(0, 0)[i] - wanted[i]) / (2.0 * steps[static_cast<int>(i) % channels]), 2);
  CHECK(-10 * std::log10(12 * error / double(wanted.size())) > 0.95);
}

TEST_CASE("the corrections' transform keeps a block's energy, and undoes itself") {
  test::Random random(3);
  image::Block colours[3], components[3];
  double before = 0, after = 0;
  for (auto& block : colours) {
    for (int& value : block) before += std::pow(value = test::extreme(random, -255, 255), 2);
  }
  for (int c = 0; c < 3; ++c) {
    image::to_component(colours, c, components[c]);
    image::cosine_transform<false>(components[c]);
    for (const int value : components[c])
      after += std::pow(std::ldexp(value, -image::block_fraction_bits), 2);
    image::cosine_transform<true>(components[c]);
  }
  CHECK(after == doctest::Approx(before).epsilon(0.002));
  for (int i = 0; i < 3 * image::block_area; ++i)
    CHECK(image::from_components(components, i % 3, i / 3) == colours[i % 3][i / 3]);
}
