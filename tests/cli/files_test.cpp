// The file formats, read and written directly.
#include <filesystem>

#include "cli/sandbox.hpp"
#include "command/io/colour.hpp"
#include "command/io/failure.hpp"
#include "command/io/transform.hpp"

using namespace pelnet::io;
using namespace std::string_literals;
using Values = std::vector<std::uint16_t>;

namespace {

Frame parse(const std::string& bytes, const std::optional<Format>& raw = {}) {
  Reader reader(Input("file", bytes), {raw});
  Frame frame;
  while (reader.read(frame)) {
  }
  return frame;
}

std::string refusal(const std::string& bytes, const std::optional<Format>& raw = {}) {
  try {
    parse(bytes, raw);
  } catch (const Failure& failure) {
    return failure.what();
  }
  return "accepted";
}

void pass_through(const std::string& from, const std::string& to) {
  Reader reader(from);
  Writer writer(to, reader.container());
  transform(reader, writer, [](const Frame&, const pelnet::Mask&, Frame&) {});
}

}  // namespace

TEST_CASE("Y4M keeps its samples and tags in every format") {
  const test::Sandbox box;
  const std::pair<std::string, std::size_t> cases[] = {
      {"", 561},          {" C420jpeg", 561},   {" C420mpeg2", 561},  {" C420paldv", 561},
      {" C420", 561},     {" C411", 551},       {" C422", 741},       {" C444", 1083},
      {" Cmono", 361},    {" C444alpha", 1444}, {" C420p10", 1122},   {" C422p12", 1482},
      {" C444p16", 2166}, {" Cmono16", 722},    {" XYSCSS=444", 1083}};
  for (const auto& [tag, bytes] : cases) {
    const std::string file = "YUV4MPEG2 W19 H19 F30000:1001 It" + tag + " X" +
                             std::string(5000, 'x') + "\nFRAME Xa=1\n" + std::string(bytes, 2) +
                             "FRAME\n" + std::string(bytes, 3);
    box.write("in.png", file);  // the name must not matter
    pass_through(box.path("in.png"), box.path("out"));
    CHECK_MESSAGE((box.read("out") == file), file.substr(0, 50));
  }
}

TEST_CASE("PNM is read in every variant and keeps its maxval") {
  CHECK(parse("P1 3 1 010").planes[0].data == Values{255, 0, 255});
  CHECK(parse("P4 3 1\n\x40").planes[0].data == Values{255, 0, 255});
  CHECK(parse("P2 #a\r\n2 # b\n1\n15\n15 5\n").planes[0].data == Values{255, 85});
  CHECK(parse("P5 2 1 1000\n\x03\xe8\xff\xff").planes[0].data == Values{1000, 1000});
  CHECK(parse("P5 1 1 255\n\n").planes[0].data == Values{10});
  CHECK(parse("P5 2 1 255\r\na").planes[0].data == Values{10, 'a'});
  CHECK(parse("P5 1 1 255#a comment\nb").planes[0].data == Values{'b'});
  CHECK(parse("P3 1 1 255 1 2 3").planes[2].data == Values{3});
  CHECK(parse("Pf 1 2 -1\n\0\0\x80\x3f\0\0\0\0"s).planes[0].data == Values{0, 65535});
  CHECK(parse("P7\nWIDTH 1\nHEIGHT 1\nDEPTH 2\nMAXVAL 255\nTUPLTYPE X\nENDHDR\nab").alpha.data ==
        Values{'b'});
  const test::Sandbox box;
  for (const std::string& file :
       {"P5\n2 1\n7\n\3\7"s, "P6\n1 1\n256\n\1\0\0\1\0\2"s, "P5\n1 1\n255\naP5\n1 1\n255\nb"s}) {
    box.write("in", file);
    pass_through(box.path("in"), box.path("out"));
    CHECK(box.read("out") == file);
  }
}

TEST_CASE("damaged files are refused with their cause, before any large allocation") {
  const test::Sandbox box;
  box.write("a.png", test::pattern({40, 40, Layout::rgb}));
  std::string flipped = box.read("a.png");
  flipped[100] ^= 1;
  const std::pair<std::string, const char*> cases[] = {
      {"", "is empty"},
      {"hello, world", "--size"},
      {"YUV4MPEG2 W4 H4", "ends inside"},
      {"YUV4MPEG2 W4 H4\n", "no frames"},
      {"YUV4MPEG2 W-4 H4\n", "no valid width"},
      {"YUV4MPEG2 W4 H0\n", "empty"},
      {"YUV4MPEG2 W4 H4 C420p17\n", "C420p17"},
      {"YUV4MPEG2 W99999999999 H4\n", "the limit"},
      {"YUV4MPEG2 W16384 H16384\nFRAME\n", "frame 1 is cut short"},
      {"YUV4MPEG2 W1 H1\nFRAME\nabcdefghij", "frame 2 does not start with FRAME"},
      {"P5 65536 65536 255\n", "the limit"},
      {"P6 16384 16384 65535\n", "ends before"},
      {"P5\r\n2 1\r\n255\r\nab", "CR LF"},
      {"P5 2 1 255 \na\n", "several spaces"},
      {"P7\r\nWIDTH 1 HEIGHT 1 DEPTH 1 MAXVAL 255 ENDHDR\r\na", "CR LF"},
      {"Pf\r\n1 1\r\n-1\r\nabcd", "CR LF"},
      {"YUV4MPEG2 W1 H1 Cmono\r\nFRAME\r\na", "CR LF"},
      {"P5 1 1 0\n", "maxval 0"},
      {"P2 1 1 9 x", "not a valid number"},
      {"P5 1 1 255\naP5 2 1 255\nab", "frame 2 is 2x1"},
      {box.read("a.png").substr(0, 200), "cut short"},
      {flipped, "damaged PNG"},
      {"\xff\xd8\xff\xe0", "JPEG"}};
  for (const auto& [bytes, cause] : cases) {
    const std::string message = refusal(bytes);
    CHECK_MESSAGE(test::mentions(message, cause), message);
  }
}

TEST_CASE("raw YUV needs whole frames, and its samples stay within the bit depth") {
  CHECK(parse_format("19x19", "yuv420p").bytes() == 561);
  CHECK(parse_format("4x2", "gray12le") == Format{4, 2, Layout::grey, 12});
  CHECK_THROWS_AS(parse_format("4x2", "yuv420p10be"), Failure);
  CHECK_THROWS_AS(parse_format("4", "gray"), Failure);
  CHECK(test::mentions(refusal("abcde", parse_format("2x2", "gray")), "not a whole number"));
  CHECK(parse("P5 1", parse_format("2x2", "gray")).planes[0].data == Values{'P', '5', ' ', '1'});
  CHECK(parse("\xff\xff\1\1", parse_format("2x1", "gray10le")).planes[0].data == Values{1023, 257});
}

TEST_CASE("RGB and alpha come through a tool unchanged, and its change arrives") {
  const test::Sandbox box;
  for (const int depth : {8, 16}) {
    Frame frame = test::pattern({21, 13, Layout::rgb, depth});
    frame.alpha = frame.planes[1];
    box.write("a.png", frame);
    pass_through(box.path("a.png"), box.path("a.png"));
    CHECK(test::same_samples(box.picture("a.png"), frame));
    CHECK_THROWS_AS(pass_through(box.path("a.png"), box.path("a.y4m")), Failure);
    CHECK_THROWS_AS(pass_through(box.path("a.png"), box.path("a.ppm")), Failure);
  }
  CHECK(box.files() == "a.png");
  const Frame red = parse("P3 1 1 255 255 0 0"), before = to_ycbcr(red);
  CHECK(Values{before.planes[0].data[0], before.planes[1].data[0], before.planes[2].data[0]} ==
        Values{81, 90, 240});
  CHECK(to_rgb(before).planes[0].data[0] >= 254);
  Frame after = before;
  after.planes[0].data[0] += 6;
  CHECK(carry_change(red, before, after).planes[1].data[0] == 7);
}

TEST_CASE("every file of the format suites is read and written back" * test::needs_data()) {
  const test::Sandbox box;
  int count = 0;
  for (const auto& entry :
       std::filesystem::recursive_directory_iterator(test::data_path("formats"))) {
    if (!entry.path().has_extension()) continue;
    pass_through(entry.path(), box.path("out"));
    Frame a, b;
    Reader(entry.path()).read(a);
    Reader(box.path("out")).read(b);
    CHECK_MESSAGE(test::same_samples(a, b), entry.path());
    ++count;
  }
  CHECK(count > 170);
  const auto pnm = [](const char* name) {
    return read_picture(test::data_path("formats/pnm/"s + name));
  };
  CHECK(test::same_samples(pnm("hopper_16bit.pgm"), pnm("hopper_16bit_plain.pgm")));
  CHECK(test::same_samples(pnm("hopper.pfm"), pnm("hopper_be.pfm")));
  const auto png = [](const char* name) {
    return read_picture(test::data_path("formats/pngsuite/"s + name));
  };
  CHECK(test::same_samples(png("basi6a16.png"), png("basn6a16.png")));
}
