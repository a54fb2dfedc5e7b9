// pelnet compress and decompress on depth maps.
#include <cmath>
#include <cstring>

#include "check/support/depth_maps.hpp"
#include "cli/sandbox.hpp"

namespace depth_test {

using pelnet::io::Frame;
using pelnet::io::Layout;

Frame depth_frame(test::DepthKind kind = test::DepthKind::noisy,
                  pelnet::io::Format format = {48, 36, Layout::grey, 16}) {
  test::Random random(1);
  Frame frame(format);
  frame.planes[0].data =
      test::depth_map(kind, format.width, format.height, random, format.peak()).samples;
  return frame;
}

template <class T>
std::string bytes_of(std::initializer_list<T> values) {
  return {reinterpret_cast<const char*>(values.begin()), values.size() * sizeof(T)};
}

/// Returns a .npy file as NumPy writes it.
std::string npy(const std::string& type, const std::string& shape, const std::string& data,
                const std::string& fortran = "False") {
  std::string header =
      "{'descr': '" + type + "', 'fortran_order': " + fortran + ", 'shape': (" + shape + "), }";
  header.resize(117, ' ');
  return std::string("\x93NUMPY\1\0\x76\0", 10) + header + "\n" + data;
}

TEST_CASE_FIXTURE(test::Sandbox, "deep grey is compressed without loss, or within a bound") {
  write("in.png", depth_frame());
  const auto error_with = [&](const std::string& options) {
    const auto report = run("pelnet compress in.png " + options +
                            " -o - >a.pld && pelnet decompress a.pld -o out.png && "
                            "pelnet compare in.png out.png --json");
    REQUIRE_OK(report);
    return report.number("max_difference");
  };
  CHECK(error_with("") == 0);
  CHECK(read("a.pld").size() < read("in.png").size());
  CHECK(error_with("--max-error 0 --threads 2 --stripes 2") == 0);
  CHECK(error_with("--max-error 5") == 5);
  CHECK(error_with("--max-error 0.5%") == 12);
  for (const char* wrong : {"0.005", "-1", "100%", "5mm", "%", "nan"})
    CHECK_ERROR(run(std::string("pelnet compress in.png -o b.pld --max-error=") + wrong),
                "is neither a whole number");
  CHECK_ERROR(run("pelnet compress in.png -o b.pli --max-error 5"), "are for pictures");
  CHECK_ERROR(run("pelnet compress in.png -o b.pld -q 5"), "are for pictures");
  CHECK_ERROR(run("pelnet decompress a.pld -o b.png --max-pixels 1727"), "1727 pixels");
  write("colour.png", test::pattern({8, 8, Layout::rgb}));
  CHECK_ERROR(run("pelnet compress colour.png -o b.pld"), "is in colour");
  CHECK(files() == "a.pld colour.png in.png out.png");
}

TEST_CASE_FIXTURE(test::Sandbox, "files of depth come back byte for byte, through pipes too") {
  Frame with_chroma = depth_frame(test::DepthKind::camera, {20, 18, Layout::yuv420, 10});
  for (int p = 1; p < 3; ++p)
    std::fill(with_chroma.planes[p].data.begin(), with_chroma.planes[p].data.end(), 512);
  with_chroma.tags.stream = " F30000:1001 Ip XCAMERA=front";
  with_chroma.tags.frame = " XTIME=1";
  write("chroma.y4m", with_chroma, 2);
  write("clip.y4m", depth_frame(), 3);
  write("disparity.pgm", depth_frame(test::DepthKind::camera, {9, 7, Layout::grey, 8}));
  write("few.pgm", "P5\n3 1\n15\n\1\17\7");
  write("map.npy", npy("<u2", "1, 3", bytes_of<std::uint16_t>({0, 1, 65535})));
  write("clip.npy", npy("<i4", "2, 1, 2, 1", bytes_of<std::int32_t>({5, 0, 7, 60000})));
  write("one.npy", npy("|u1", "1, 1, 2", "ab"));
  write("whole.npy", npy("<f8", "2, 1", bytes_of<double>({1000, 0})));
  write("map.pfm", "Pf\n1 2\n-1.0\n" + bytes_of<float>({3, 4}));
  for (const std::string name : {"chroma.y4m", "clip.y4m", "disparity.pgm", "few.pgm", "map.npy",
                                 "clip.npy", "one.npy", "whole.npy", "map.pfm"}) {
    INFO(name);
    REQUIRE_OK(run("pelnet compress " + name + " -o a.pld"));
    REQUIRE_OK(run("pelnet decompress a.pld -o out." + name));
    CHECK(read("out." + name) == read(name));
    CHECK(run("cat " + name +
              " | pelnet compress - -o - --max-error 0 | pelnet decompress - -o - | cat")
              .out == read(name));
  }
}

TEST_CASE_FIXTURE(test::Sandbox, "a recording from a pipe keeps its frames however it ends") {
  write("in.y4m", depth_frame(), /*copies=*/3);
  write("two.y4m", depth_frame(), /*copies=*/2);
  write("cut.y4m", read("in.y4m").substr(0, read("in.y4m").size() - 100));
  REQUIRE_OK(run("pelnet compress two.y4m -o two.pld"));
  CHECK_ERROR(run("cat cut.y4m | pelnet compress - -o cut.pld"), "frame 3 is cut short");
  CHECK(read("cut.pld") == read("two.pld"));
  // The pipe stays open, so the command waits for a third frame until it is stopped.
  CHECK(run("mkfifo pipe; pelnet compress pipe -o live.pld & exec 3>pipe; cat two.y4m >&3; "
            "for i in $(seq 600); do cmp -s live.pld two.pld && break; sleep 0.1; done; "
            "kill $!; wait $!; echo $?; rm pipe")
            .out == "143\n");
  CHECK(read("live.pld") == read("two.pld"));
  // A file can be read again, so there the output still appears whole or not at all.
  CHECK_ERROR(run("pelnet compress cut.y4m -o none.pld"), "cut short");
  CHECK(!test::mentions(files(), "none.pld"));
}

TEST_CASE_FIXTURE(test::Sandbox, "a number with a leading zero is decimal") {
  write("in.png", depth_frame());
  CHECK(run("pelnet compress in.png -o - --stripes 010").out ==
        run("pelnet compress in.png -o - --stripes 10").out);
  CHECK_ERROR(run("pelnet compress in.png -o - --bytes 009"), ": 9 bytes cannot hold");
}

TEST_CASE_FIXTURE(test::Sandbox, "arrays in any order of bytes and axes, and floats with a step") {
  const auto round_trip = [&](const std::string& file, const std::string& options = "") {
    write("in", file);
    return run("pelnet compress in -o a.pld " + options + " && pelnet decompress a.pld -o -");
  };
  using namespace std::string_literals;
  CHECK(round_trip(npy(">u2", "2, 1, 2", "\0\1\0\2\0\3\1\0"s, "True")).out ==
        npy("<u2", "2, 1, 2", bytes_of<std::uint16_t>({1, 3, 2, 256})));
  CHECK(
      round_trip(npy("<f2", "1, 2", bytes_of<std::uint16_t>({0x3e00, 0x7e00})), "--step 0.5").out ==
      npy("<f4", "1, 2", bytes_of<float>({1.5F, 0})));
  const std::string metres =
      npy("<f8", "2, 2", bytes_of<double>({1.3, std::nan(""), -HUGE_VAL, 1e-300}));
  CHECK(round_trip(metres, "--step 0.25").out ==
        npy("<f8", "2, 2", bytes_of<double>({1.25, 0, 0, 0.25})));
  CHECK(test::mentions(run("pelnet decompress a.pld -o steps.png").err, "count steps of 0.25"));
  CHECK(picture("steps.png").planes[0].data == std::vector<std::uint16_t>{5, 0, 0, 1});

  CHECK(test::mentions(round_trip(metres, "--step 1000").err, "less than one --step"));
  CHECK_ERROR(round_trip(metres), "give their --step");
  CHECK_ERROR(round_trip(npy("<f8", "1, 1", bytes_of<double>({1e300})), "--step 1"), "too large");
  CHECK_ERROR(round_trip("Pf\n1 1\n-1\n" + bytes_of<float>({-2}), "--float-scale 256"),
              "is negative");
  CHECK_ERROR(round_trip(npy("<i2", "1, 1", "\xff\xff")), "negative");
  CHECK_ERROR(round_trip(npy("<u4", "1, 1", "abcd")), "x 0, y 0 of map 1 is too large");
  CHECK_ERROR(round_trip(npy("<u2", "9999, 9999", "ab")), "cut short");
  CHECK_ERROR(round_trip(npy("|u1", "2, 2, 3", "abcdefghijkl")), "a map is (rows, columns)");
  CHECK_ERROR(round_trip(npy("|u1", "0, 2", "")), "empty");
  CHECK_ERROR(round_trip(npy("<c8", "1, 1", "abcdefgh")), "needs integers or floats");
}

TEST_CASE_FIXTURE(test::Sandbox, "the frames around a damaged one still decode") {
  write("map.pgm", depth_frame());
  REQUIRE_OK(run("pelnet compress map.pgm -o map.pld"));
  const std::string frame = read("map.pld");
  const auto flipped = [&](std::size_t at) {
    std::string changed = frame;
    changed[at] ^= 1;
    return changed;
  };
  for (const std::string& damaged :
       {flipped(0), flipped(5), flipped(200), frame.substr(0, 300), frame.substr(300)}) {
    for (std::size_t place = 0; place < 3; ++place) {
      write("clip.pld", (frame + frame).insert(place * frame.size(), damaged));
      const auto outcome = run("pelnet decompress - -o out.pgm <clip.pld");
      CHECK(outcome.exit_code == 1);
      CHECK(test::mentions(outcome.err, "at byte " + std::to_string(place * frame.size())));
      CHECK(read("out.pgm") == read("map.pgm") + read("map.pgm"));
    }
  }
  write("clip.pld", flipped(200));
  CHECK_ERROR(run("pelnet decompress clip.pld -o none.png"), "its checksum is wrong");
  CHECK(!test::mentions(files(), "none.png"));
}

TEST_CASE_FIXTURE(test::Sandbox, "a depth frame leaves the pipe before the next one arrives") {
  write("clip.y4m", depth_frame());
  // The sender keeps the pipe open until the map has come out, or for 20 seconds.
  const auto outcome =
      run("(cat clip.y4m; for i in $(seq 200); do cmp -s clip.y4m out && echo early >&2 && break; "
          "sleep 0.1; done) |"
          " pelnet compress - -o - | pelnet decompress - -o - >out");
  CHECK(outcome.err == "early\n");
}

TEST_CASE_FIXTURE(test::Sandbox, "encode points a sparse map to the depth codec") {
  write("lidar.png", depth_frame(test::DepthKind::lidar));
  write("camera.png", depth_frame(test::DepthKind::camera));
  CHECK(
      test::mentions(run("pelnet encode lidar.png -o a.pel --keep-holes").err, "pelnet compress"));
  CHECK(run("pelnet encode camera.png -o a.pel --keep-holes").err == "");
  REQUIRE_OK(run("pelnet compress lidar.png -o a.pld"));
  CHECK(read("a.pld").size() < read("lidar.png").size());
}

}  // namespace depth_test
