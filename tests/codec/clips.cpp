#include "clips.hpp"

#include <cmath>

namespace test {
namespace {

namespace codec = pelnet::codec;

std::vector<std::uint16_t> flatten(const codec::PictureView& picture) {
  std::vector<std::uint16_t> samples;
  for (const auto& plane : picture.planes) {
    for (int y = 0; y < plane.height; ++y)
      samples.insert(samples.end(), plane.row(y), plane.row(y) + plane.width);
  }
  return samples;
}

codec::PictureView view_of(const Header& header, const std::vector<std::uint16_t>& samples) {
  codec::PictureView picture{{}, header.bit_depth};
  const std::uint16_t* next = samples.data();
  for (int p = 0; p < (header.chroma ? 3 : 1); ++p) {
    const int half = p > 0 ? 1 : 0, width = (header.width + half) >> half;
    picture.planes[p] = {next, width, width, (header.height + half) >> half};
    next = picture.planes[p].row(picture.planes[p].height);
  }
  return picture;
}

}  // namespace

Header header_of(int width, int height, int bit_depth, bool chroma, int qp) {
  Header header;
  header.width = width;
  header.height = height;
  header.bit_depth = bit_depth;
  header.chroma = chroma;
  header.qp = qp;
  return header;
}

Clip scene(const Header& header, int pictures, int peak) {
  if (peak == 0) peak = (1 << header.bit_depth) - 1;
  Clip clip(static_cast<std::size_t>(pictures));
  double t = 0;
  for (auto& samples : clip) {
    for (int p = 0; p < (header.chroma ? 3 : 1); ++p) {
      for (int y = 0; y<header.height; y += p> 0 ? 2 : 1) {
        for (int x = 0; x<header.width; x += p> 0 ? 2 : 1) {
          double level = 0.3 + 0.1 * std::sin((x + 0.75 * t) / 5 + p) * std::cos(y / 7.0);
          if (std::hypot(x - 30 - 1.5 * t, y - 25 + 0.5 * t) < 17) level = 0.6;
          if (y + t > 70 - 0.37 * x) level = 1;
          samples.push_back(static_cast<std::uint16_t>(level * peak));
        }
      }
    }
    t += 1;
  }
  return clip;
}

Coded encode(const Header& header, const Clip& clip, const Models& models,
             const pelnet::Context& context) {
  Coded coded;
  const auto on_bytes = [&](const Bytes& bytes) {
    coded.stream.insert(coded.stream.end(), bytes.begin(), bytes.end());
  };
  const auto on_picture = [&](const codec::EncodedPicture& picture) {
    coded.reconstruction.push_back(flatten(picture.reconstruction));
    for (const codec::BlockReport& block : picture.blocks) {
      coded.areas[int(block.prediction)] += block.area.width * block.area.height;
      coded.filtered += block.filtered ? block.area.width * block.area.height : 0;
    }
  };
  auto encoder = codec::Encoder::create(header, models, {on_bytes, on_picture}, context);
  REQUIRE_OK(encoder);
  const auto push_all = [&] {
    for (const auto& samples : clip) PELNET_TRY(encoder->push(view_of(header, samples)));
    return encoder->finish();
  };
  REQUIRE_OK(push_all());
  return coded;
}

pelnet::Result<Clip> decode(const Bytes& stream, const Models& models,
                            const pelnet::Context& context) {
  Clip clip;
  const auto keep = [&](const codec::PictureView& picture) { clip.push_back(flatten(picture)); };
  PELNET_TRY(codec::decode(stream, models, keep, context));
  return clip;
}

Coded round_trip(const Header& header, const Clip& clip, const Models& models) {
  INFO(header.width, "x", header.height, ", ", header.bit_depth, " bits, QP ", header.qp, ", ",
       clip.size(), " pictures");
  Coded coded = encode(header, clip, models);
  const auto decoded = decode(coded.stream, models);
  REQUIRE_OK(decoded);
  REQUIRE(decoded->size() == clip.size());
  CHECK(*decoded == coded.reconstruction);
  return coded;
}

double rms_error(const Clip& a, const Clip& b) {
  double sum = 0;
  for (std::size_t f = 0; f < a.size(); ++f) {
    for (std::size_t i = 0; i < a[f].size(); ++i) sum += std::pow(a[f][i] - b.at(f).at(i), 2);
  }
  return std::sqrt(sum / double(a.size() * a[0].size()));
}

}  // namespace test
