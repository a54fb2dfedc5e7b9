#include <algorithm>

#include "clips.hpp"
#include "codec/stream.hpp"

using namespace test;
namespace codec = pelnet::codec;

namespace {

Bytes small_stream() {
  const Header header = header_of(24, 16, 8, true);
  return encode(header, scene(header, 11)).stream;
}

/// A stream whose checksums are right, whatever its pictures hold.
Bytes sealed(const Header& header, const std::vector<std::vector<Bytes>>& groups) {
  codec::StreamWriter writer;
  Bytes stream;
  for (const auto& group : groups) {
    for (const std::uint8_t byte : writer.group(header, {}, group)) stream.push_back(byte);
  }
  stream.push_back(0);
  return stream;
}

/// Refused, with no picture shown.
bool refused(const Bytes& stream) {
  int pictures = 0;
  return !codec::decode(stream, {}, [&](const codec::PictureView&) { ++pictures; }).ok() &&
         pictures == 0;
}

}  // namespace

TEST_CASE("every cut and every flipped bit is refused before any picture") {
  const Bytes stream = small_stream();
  REQUIRE_FALSE(refused(stream));
  int accepted = 0;
  for (std::size_t i = 0; i < stream.size(); ++i) {
    accepted += !refused({stream.data(), stream.data() + i});
    for (int bit = 0; bit < 8; ++bit) {
      Bytes altered = stream;
      altered[i] ^= std::uint8_t(1 << bit);
      accepted += !refused(altered);
    }
  }
  CHECK(accepted == 0);
}

TEST_CASE("the decoder says what is wrong") {
  const Bytes stream = small_stream();
  const auto with = [&](std::size_t at, int value) {
    Bytes altered = stream;
    altered.resize(std::max(at + 1, stream.size()));
    altered[at] = std::uint8_t(value);
    return altered;
  };
  CHECK_ERROR(decode({}), "not a pelnet stream");
  CHECK_ERROR(decode(with(3, 4)), "version 4");
  CHECK_ERROR(decode(with(20, stream[20] + 1)), "checksum");
  CHECK_ERROR(decode(with(stream.size(), 0)), "follow its end");
  CHECK_ERROR(decode({stream.begin(), stream.end() - 1}), "cut short");
}

TEST_CASE("a tiny stream cannot ask for a huge picture") {
  CHECK_ERROR(decode(sealed(header_of(16384, 16384), {{Bytes(8)}})), "too little data");
  CHECK_ERROR(decode(sealed(header_of(65536, 65536), {{Bytes(8)}})), "limits");
  CHECK_ERROR(decode(sealed(header_of(8, 8), {{Bytes(8), Bytes(8)}})), "too many pictures");
  CHECK_ERROR(decode(sealed(header_of(200, 200), {{Bytes(1, 0xC3)}})), "ends too soon");
  // The cheapest real picture is padded to the least size.
  const Header header = header_of(1024, 320);
  round_trip(header, {std::vector<std::uint16_t>(std::size_t{1024} * 320, 128)});
}

TEST_CASE("random data behind good checksums decodes to legal samples or an error") {
  Random random(4);
  int decoded = 0;
  for (int trial = 0; trial < 150; ++trial) {
    Header header = header_of(random.between(1, 72), random.between(1, 40), random.between(8, 16),
                              trial % 2 == 0);
    header.qp = random.between(0, header.max_qp());
    for (bool* flag : {&header.geometric, &header.published_geometric, &header.h264_directions,
                       &header.keep_holes}) {
      *flag = random.between(0, 1) != 0;
    }
    std::vector<std::vector<Bytes>> groups = {{Bytes(9000)}, {Bytes(9000), Bytes(9000)}};
    // Runs of 0xFF reach the largest levels and vectors.
    const int run = random.between(0, 12);
    for (auto& group : groups) {
      for (Bytes& payload : group) {
        for (std::size_t i = 0; i < payload.size(); ++i) {
          payload[i] = std::uint8_t(15 - int(i % 16) < run ? 255 : random.between(0, 255));
        }
      }
    }
    const auto clip = decode(sealed(header, groups));
    if (!clip.ok()) continue;
    ++decoded;
    for (const auto& samples : *clip)
      CHECK(*std::max_element(samples.begin(), samples.end()) < (1 << header.bit_depth));
  }
  CHECK(decoded > 50);
}
