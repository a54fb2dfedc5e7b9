#include "pelnet/tools/image_codec.hpp"

#include "tools/shared.hpp"

namespace {

using Stream = std::vector<std::uint8_t>;

struct Codec {
  ImageCodec tool;

  explicit Codec(const Model& model) : tool(test::made<ImageCodec>(model)) {}

  Result<Stream> compress(const Bytes& in, int quality, const Context& context = {}) const {
    const int width = in.view.width(), height = in.view.height();
    std::vector<std::byte> scratch(tool.scratch_size(width, height, context));
    Stream stream(tool.max_stream_size(width, height));
    PELNET_TRY_VALUE(
        size, tool.compress(in.view, stream.data(), stream.size(), quality, scratch, context));
    return Stream(stream.data(), stream.data() + size);
  }

  Status decompress(const Stream& stream, const Bytes& out) const {
    std::vector<std::byte> scratch(tool.scratch_size(out.view.width(), out.view.height()));
    return tool.decompress(stream.data(), stream.size(), out.view, scratch);
  }
};

}  // namespace

TEST_CASE("each quality costs more than the last and is closer") {
  for (const char* name : {"image_codec", "image_shallow_gdn"}) {
    const Codec codec(test::shipped(name));
    const Bytes in(64, 48, 0, 0), out(64, 48, 0, 0);
    in.paint();
    std::size_t size = 0;
    double error = 500;
    for (int quality = 1; quality <= 6; ++quality) {
      INFO(std::string(name) << " at " << quality);
      const auto stream = codec.compress(in, quality);
      REQUIRE_OK(stream);
      REQUIRE_OK(codec.decompress(*stream, out));
      CHECK(std::exchange(size, stream->size()) < stream->size());
      CHECK(std::exchange(error, out.squared_error(in)) > out.squared_error(in));
    }
    CHECK(error < 100);
  }
}

TEST_CASE("any size comes back, and grey stays grey") {
  const Codec codec(test::shipped("image_codec"));
  for (const auto [width, height, shift] :
       {std::array{1, 1, 0}, {17, 33, -1}, {1500, 3, 0}, {2, 70, 0}}) {
    const Bytes in(width, height, shift, 0), out(width, height, shift, 0);
    in.paint();
    const auto stream = codec.compress(in, 6);
    REQUIRE_OK(stream);
    CHECK(read_image_info(stream->data(), stream->size())->planes == in.view.plane_count());
    REQUIRE_OK(codec.decompress(*stream, out));
    CHECK(out.squared_error(in) < 60);
  }
}

TEST_CASE("threads, which code one band while they analyse the next, write the same stream") {
  const Codec codec(test::shipped("image_codec"));
  const Bytes in(40, 430, 0, 0);
  in.paint();
  const auto serial = codec.compress(in, 4), parallel = codec.compress(in, 4, {3});
  REQUIRE_OK(serial);
  REQUIRE_OK(parallel);
  CHECK(*serial == *parallel);
}

TEST_CASE("latents of any size survive, at the cost that the tables state") {
  using namespace detail::image;
  const auto& kernels = detail::table_at<detail::SparseKernels>(best_isa());
  for (const char* name : {"image_codec", "image_shallow_gdn"}) {
    const Model model = test::shipped(name);
    EntropyModel entropy;
    REQUIRE_OK(entropy.read(model.data(), model.data().layers.back()));
    std::vector<std::byte> memory(1 << 20);
    detail::Arena arena{Scratch(memory)};
    Latents sent(entropy, 9, 7, arena), received(entropy, 9, 7, arena);
    test::Random random(1);
    for (std::int16_t* value = sent.at(0, 0); value != sent.at(0, 7); ++value) {
      const int most = random.between(0, 200) == 0 ? 32767 : 200;
      *value = static_cast<std::int16_t>(test::extreme(random, -most, most));
    }
    Stream bytes(1 << 16);
    RangeEncoder coder(bytes.data(), bytes.size());
    struct Counting : SymbolWriter {
      using SymbolWriter::SymbolWriter;
      double ideal = 0;
      int escapes = 0;

      int code(const FrequencyTable& table, int wanted, int step) {
        const int symbol = SymbolWriter::code(table, wanted, step);
        const int size = std::abs(symbol), escape = table.symbols() - 1, s = std::min(size, escape);
        ideal += 16 - std::log2(table.start(s + 1, 65536) - table.start(s, 65536)) + (size > 0);
        if (s == escape) ideal += 2 * std::ilogb(size - escape + 1) + 1, ++escapes;
        return symbol;
      }
    } writer(entropy, coder);
    REQUIRE_OK(sent.code(writer, 4, kernels, 0, 7));
    const auto size = coder.finish();
    REQUIRE_OK(size);
    CHECK(writer.escapes > 5);
    CHECK(8.0 * double(*size) == doctest::Approx(writer.ideal).epsilon(0.002));
    SymbolReader reader({bytes.data(), *size});
    REQUIRE_OK(received.code(reader, 4, kernels, 0, 7));
    CHECK(std::equal(sent.at(0, 0), sent.at(0, 7), received.at(0, 0)));
  }
}

TEST_CASE("a damaged stream is refused, and the output left alone") {
  const Codec codec(test::load("tests/data/tiny_codec.json"));
  const Bytes in(9, 6, 0, 0), out(9, 6, 0, 0);
  in.paint();
  const Stream good = *codec.compress(in, 3);
  const std::uint32_t untouched = out.hash();
  for (std::size_t i = 0; i < good.size(); ++i) {
    Stream bad = good;
    bad[i] ^= 4;
    CHECK_ERROR(codec.decompress(bad, out), i < 3 ? "not a" : i == 3 ? "version 5" : "checksum");
    CHECK_FALSE(codec.decompress({good.data(), good.data() + i}, out).ok());
  }
  const auto resealed = [&](const ImageInfo& info, std::size_t size) {
    Stream stream(good.data(), good.data() + size);
    detail::image::write_header(info, stream.data());
    detail::image::seal(stream.data(), size);
    return codec.decompress(stream, out);
  };
  const std::uint64_t hash = read_image_info(good.data(), good.size())->model_hash;
  CHECK_ERROR(resealed({16384, 16384, 3, 3, hash}, 30), "too little data for a picture of 16384x");
  CHECK_ERROR(resealed({65536, 65536, 3, 3, hash}, 30), "outside the limits");
  CHECK_ERROR(resealed({9, 6, 3, 7, hash}, 30), "unknown quality");
  CHECK_ERROR(resealed({9, 6, 3, 3, hash}, 22), "ends too soon");
  CHECK_ERROR(resealed({9, 6, 3, 3, hash + 1}, good.size()), "another model");
  CHECK_ERROR(resealed({9, 6, 1, 3, hash}, good.size()), "1 planes of 9x6");
  CHECK(out.hash() == untouched);
}

TEST_CASE("the image codec names what it cannot take") {
  const Model model = test::load("tests/data/tiny_codec.json");
  const Codec codec(model);
  const Bytes rgb(8, 8, 0, 0);
  rgb.paint();
  CHECK_ERROR(codec.compress(rgb, 7), "quality 7");
  CHECK_ERROR(codec.compress(Bytes(8, 8), 1), "without subsampling");
  std::vector<std::byte> scratch(codec.tool.scratch_size(8, 8));
  std::uint8_t stream[22];
  CHECK_ERROR(codec.tool.compress(Words(8, 8, 0, 0, 10).view, stream, 22, 1, scratch),
              "not 10-bit");
  CHECK_ERROR(codec.tool.compress(rgb.view, stream, 22, 6, scratch), "22 bytes cannot hold");
  CHECK_ERROR(codec.tool.compress(rgb.view, stream, 22, 6, {}), "scratch");
  CHECK_ERROR(Codec(test::shipped("image_densenet_residual")).compress(rgb, 1),
              "residual is empty");
  CHECK_ERROR(ImageCodec::create(test::shipped("loop_filter_fast")), "made for 'loop_filter'");
  detail::ModelData data = model.data();
  ++data.tensors["entropy.frequencies"].words[0];
  CHECK_ERROR(ImageCodec::create(Model(data)), "layer 'entropy': frequencies total");
  data.tensors["entropy.steps"].words[0] = 0;
  CHECK_ERROR(ImageCodec::create(Model(data)), "'steps' has values outside");
}
