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

  Result<Stream> compress_to_size(const Bytes& in, std::size_t bytes,
                                  const Context& context = {}) const {
    std::vector<std::byte> scratch(tool.scratch_size(in.view.width(), in.view.height(), context));
    Stream stream(bytes);
    PELNET_TRY_VALUE(size,
                     tool.compress_to_size(in.view, {}, stream.data(), bytes, scratch, context));
    return Stream(stream.data(), stream.data() + size);
  }

  Status decompress(const Stream& stream, const Bytes& out, const Context& context = {}) const {
    std::vector<std::byte> scratch(tool.scratch_size(out.view.width(), out.view.height(), context),
                                   std::byte{0x55});
    return tool.decompress(stream.data(), stream.size(), out.view, scratch, context);
  }

  double psnr(const Bytes& in, int quality) const {
    const Bytes out(in.view.width(), in.view.height(), in.view.plane_count() == 1 ? -1 : 0, 0);
    const auto stream = compress(in, quality);
    REQUIRE_OK(stream);
    REQUIRE_OK(decompress(*stream, out));
    return 10 * std::log10(255 * 255 / std::max(out.squared_error(in), 1e-9));
  }
};

}  // namespace

TEST_CASE("each quality costs more than the last and is closer") {
  for (const char* name : {"image_codec", "image_shallow_gdn", "image_codec_v2"}) {
    const Codec codec(test::shipped(name));
    const Bytes in(64, 48, 0, 0), out(64, 48, 0, 0);
    in.paint();
    std::size_t size = 0;
    double error = 500;
    for (int quality = 1; quality <= codec.tool.qualities(); ++quality) {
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

TEST_CASE("a size in bytes is filled, between the qualities and below the lowest") {
  const Codec codec(test::shipped("image_codec_v2"));
  const Bytes in(160, 272, 0, 0);
  const Bytes out(160, 272, 0, 0);
  in.paint();
  const auto error_of = [&](const Stream& stream) {
    REQUIRE_OK(codec.decompress(stream, out));
    return out.squared_error(in);
  };
  const Stream lowest = *codec.compress(in, 1);
  const Stream fourth = *codec.compress(in, 4);
  const Stream fifth = *codec.compress(in, 5);
  const std::size_t between = (fourth.size() + fifth.size()) / 2;
  for (const std::size_t bytes : {lowest.size() * 3 / 4, between}) {
    const auto stream = codec.compress_to_size(in, bytes);
    REQUIRE_OK(stream);
    CHECK(stream->size() > bytes * 97 / 100);
    CHECK(*stream == *codec.compress_to_size(in, bytes, {2, Isa::portable}));
    CHECK(error_of(*stream) > error_of(bytes == between ? fifth : lowest));
    if (bytes == between) CHECK(error_of(*stream) < error_of(fourth));
  }
  CHECK(*codec.compress_to_size(in, 1 << 20) == *codec.compress(in, 9));
  CHECK_ERROR(codec.compress_to_size(in, 10), "even a blank one of its size needs ");
  CHECK_ERROR(codec.compress_to_size(in, 40), "40 bytes cannot hold the picture; it needs ");

  Stream bad = *codec.compress_to_size(in, between);
  bad[detail::image::header_bytes + 1] = 255;
  detail::image::seal(bad.data(), bad.size());
  CHECK_ERROR(codec.decompress(bad, out), "scale is out of range");
}

TEST_CASE("a first-generation model fits a size with a whole quality") {
  const Codec codec(test::shipped("image_codec"));
  const Bytes in(64, 48, 0, 0);
  in.paint();
  const Stream third = *codec.compress(in, 3);
  CHECK(*codec.compress_to_size(in, third.size() + 1) == third);
  CHECK_ERROR(codec.compress_to_size(in, 25), "even at quality 1");
  REQUIRE_OK(read_image_info(third.data(), third.size(), 64 * 48));
  CHECK_ERROR(read_image_info(third.data(), third.size(), 64 * 48 - 1), "the limit of 3071 pixels");
}

TEST_CASE("effort lowers the cost of bits and error, on any number of threads") {
  const Codec plain(test::shipped("image_codec_v2"));
  Codec slow = plain;
  slow.tool = *plain.tool.with_effort(3);
  const Bytes in(150, 140, 0, 0), out(150, 140, 0, 0);
  in.paint();
  const auto cost = [&](const Stream& stream) {
    REQUIRE_OK(plain.decompress(stream, out));
    constexpr double scale = 58;  // This is the scale of quality 3.
    return 8.0 * static_cast<double>(stream.size()) +
           8.66 * out.squared_error(in) * 3 * 150 * 140 / (scale * scale);
  };
  const Stream refined = *slow.compress(in, 3);
  CHECK(cost(refined) < 0.995 * cost(*plain.compress(in, 3)));
  CHECK(*slow.compress(in, 3, {3}) == refined);
  CHECK_ERROR(plain.tool.with_effort(9), "effort 9 is outside 0..8");
  CHECK_ERROR(Codec(test::shipped("image_codec")).tool.with_effort(1), "first-generation");
}

TEST_CASE("any size comes back, and grey stays grey") {
  for (const char* name : {"image_codec", "image_codec_v2"}) {
    const Codec codec(test::shipped(name));
    for (const auto [width, height, shift] :
         {std::array{1, 1, 0}, {17, 33, -1}, {1500, 3, 0}, {2, 70, 0}}) {
      const Bytes in(width, height, shift, 0);
      in.paint();
      CHECK(codec.psnr(in, 6) > 30.4);
    }
  }
}

TEST_CASE("threads write the same stream, and read the same picture") {
  for (const char* name : {"image_codec", "image_codec_v2"}) {
    const Codec codec(test::shipped(name));
    const Bytes in(40, 530, 0, 0), alone(40, 530, 0, 0), shared(40, 530, 0, 0);
    in.each([](int p, int x, int y, std::uint8_t& sample) {  // colour too fine for the latents
      sample = static_cast<std::uint8_t>(test::texture(x, y) + (x * y + p) % 3 * 20);
    });
    const int quality = codec.tool.qualities();
    const auto serial = codec.compress(in, quality), parallel = codec.compress(in, quality, {2});
    REQUIRE_OK(serial);
    REQUIRE_OK(parallel);
    CHECK(*serial == *parallel);
    REQUIRE_OK(codec.decompress(*serial, alone));
    REQUIRE_OK(codec.decompress(*serial, shared, {3}));
    CHECK(alone.hash() == shared.hash());
  }
}

TEST_CASE("on patterns, a higher quality is never worse, and the highest is close") {
  using Pattern = int (*)(int p, int x, int y);
  const Pattern patterns[] = {
      [](int /*p*/, int x, int /*y*/) { return x % 2 * 255; },
      [](int p, int x, int y) { return (x + y + p) % 2 * 255; },
      [](int p, int /*x*/, int y) { return y / 3 % 2 == p % 2 ? 250 : 10; },
      [](int p, int x, int y) { return 3 * x + y + 20 * p; },
      [](int p, int /*x*/, int /*y*/) { return 37 + 90 * p; },
  };
  const Codec codec(test::shipped("image_codec_v2"));
  const Bytes in(24, 16, 0, 0);
  for (const Pattern& pattern : patterns) {
    INFO("pattern " << &pattern - patterns);
    in.each([&](int p, int x, int y, std::uint8_t& sample) {
      sample = static_cast<std::uint8_t>(pattern(p, x, y));
    });
    double last = 0;
    for (const int quality : {1, 2, 3, 5, 6, 9})
      CHECK(std::exchange(last, codec.psnr(in, quality)) <= last);
    CHECK(last > 39);
  }
}

TEST_CASE("coloured text and noise, which the latents cannot hold, get their quality's step") {
  const Codec codec(test::shipped("image_codec_v2"));
  const Bytes in(144, 128, 0, 0);
  test::Random random(1);
  in.each([&](int p, int x, int y, std::uint8_t& sample) {
    const bool ink = x % 6 < 5 && y % 12 < 7 && (x * 7 + y * 13 + x * y / 3 + x / 6 * y) % 5 < 2;
    sample = ink && (y / 12 % 7 + 1) >> p & 1 ? 255 : 0;
  });
  constexpr double step = 23;  // of quality 6
  CHECK(codec.psnr(in, 6) > 10 * std::log10(255 * 255 * 12 / (step * step)));
  in.each([&](int, int, int, std::uint8_t& sample) {
    sample = static_cast<std::uint8_t>(random.between(0, 255));
  });
  CHECK(codec.psnr(in, 9) > 39);
}

TEST_CASE("a sealed stream of version 2 with any payload is refused or decoded, and no more") {
  const Codec codec(test::shipped("image_codec_v2"));
  const Bytes in(12, 9, 0, 0), out(12, 9, 0, 0);
  in.paint();
  const Stream good = *codec.compress(in, 8);
  const auto altered = [&](std::size_t at, int value) {
    Stream stream = good;
    stream[at] = static_cast<std::uint8_t>(value);
    detail::image::seal(stream.data(), stream.size());
    const std::uint32_t before = out.hash();
    const Status status = codec.decompress(stream, out);
    if (!status) CHECK(out.hash() == before);
    return status;
  };
  constexpr std::size_t payload = detail::image::header_bytes;
  CHECK_ERROR(altered(3, 4), "this decoder reads up to version 3");
  CHECK_ERROR(altered(8, 3 * 16 + 10), "quality is not one of its model");
  CHECK_ERROR(altered(payload, 9), "step is not one of its quality");
  CHECK_ERROR(altered(payload + 1, 255), "ends too soon");
  for (std::size_t at = payload + 2; at < good.size(); at += 5) static_cast<void>(altered(at, 255));
  std::vector<std::byte> scratch(codec.tool.scratch_size(12, 9));
  Stream room(good.size());
  REQUIRE_OK(codec.tool.compress(in.view, room.data(), room.size(), 8, scratch));
  CHECK_ERROR(codec.tool.compress(in.view, room.data(), room.size() - 1, 8, scratch),
              "cannot hold");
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
              "residual is missing");
  CHECK_ERROR(ImageCodec::create(test::shipped("loop_filter_fast")), "made for 'loop_filter'");
  detail::ModelData data = model.data();
  detail::Tensor& frequencies = data.tensors["entropy.frequencies"];
  test::set_first(frequencies, frequencies.values()[0] + 1);
  CHECK_ERROR(ImageCodec::create(Model(data)), "layer 'entropy': frequencies total");
  test::set_first(data.tensors["entropy.steps"], 0);
  CHECK_ERROR(ImageCodec::create(Model(data)), "'steps' has values outside");
}
