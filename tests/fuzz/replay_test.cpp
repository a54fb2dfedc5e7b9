// A fuzzer finds nothing if its seeds are refused at the door.
#include "command/io/input.hpp"
#include "fuzz/targets.hpp"
#include "pelnet/tools/depth_codec.hpp"
#include "support/models.hpp"
#include "support/support.hpp"

namespace {

std::string replay(const std::string& target, const std::string& path) {
  const pelnet::io::Bytes bytes = pelnet::io::read_bytes(path);
  return fuzz::run(target, {bytes.begin(), bytes.end()});
}

}  // namespace

TEST_CASE("the fuzzers' seeds get all the way through") {
  const std::pair<const char*, const char*> seeds[] = {
      {"json", "tests/data/tiny_codec.json"},
      {"safetensors", "weights/depth_published_8.safetensors"},
      {"safetensors", "weights/loop_filter_fast.safetensors"},
      {"safetensors", "tests/data/version2.safetensors"},
      {"png", "tests/released/0.1.0/inputs/rgba.png"},
      {"pel", "tests/released/0.1.0/streams/intra_420.pel"},
      {"pel", "tests/released/0.2.0/streams/sensor_all_tools.pel"},
      {"pel", "tests/released/0.2.0/streams/contexts_sensor.pel"},
      {"pel", "tests/released/0.2.0/streams/clip_all_tools.pel"},
      {"pli", "tests/released/0.1.0/streams/image_codec.pli"},
      {"pli", "tests/released/0.2.0/streams/image_codec_v2.pli"},
      {"safetensors", "weights/depth_codec.safetensors"},
      {"depth_map", "tests/released/0.1.0/inputs/picture.y4m"},
      {"patches", "tests/released/0.1.0/streams/patches.txt"}};
  for (const auto& [target, file] : seeds) {
    CHECK(replay(target, test::source_path(file)) == "");
  }
}

TEST_CASE("the fuzzers of depth get to the end of a frame and of an array") {
  const auto codec = pelnet::DepthCodec::create(test::shipped("depth_codec"));
  const test::Buffer<std::uint16_t> map(30, 20, 900);
  std::vector<std::uint8_t> frame(codec->max_frame_size(30, 20));
  std::vector<std::byte> scratch(codec->scratch_size(30, 20));
  REQUIRE_OK(codec->encode(map.view(), frame.data(), frame.size(), {}, scratch));
  CHECK(fuzz::run("pld", {frame.begin(), frame.end()}) == "");
  CHECK(fuzz::run("npy", "Pf 1 1 -1 abcd") == "");
}

TEST_CASE("the fuzzers of embed-loop get to the end of a clip and of a stream") {
  CHECK(fuzz::run("loop_y4m", "YUV4MPEG2 W2 H2 C420jpeg\nFRAME\n012345FRAME Ip\n6789ab") == "");
  CHECK(fuzz::run("loop_y4m", "YUV4MPEG2 W2 H44") == "");
  CHECK(fuzz::run("loop_y4m", "YUV4MPEG2 W2 H4420") == "too large to fuzz");
  // The stub decoder gives other pictures than libvpx, which only the final digest shows.
  const std::string stream = test::source_path("tests/released/0.2.0/streams/vp9_loop.pls");
  CHECK(test::mentions(replay("pls", stream), "differ from the encoder's"));
}

TEST_CASE("embed-loop refuses Y4M tags with a line break") {
  using namespace std::string_literals;
  const std::string stream = "PLS\1\0\0\50\0\5W2\nH2"s;
  CHECK(fuzz::run("pls", stream) == "the stream is damaged");
}
