// What samples mean: grey, depth, ranges, matrices, siting and packing.
#include <cmath>

#include "cli/sandbox.hpp"
#include "command/io/colour.hpp"

using namespace pelnet::io;
using namespace std::string_literals;

namespace {

using Row = std::vector<std::uint16_t>;
const std::string copy = "pelnet filter --qp 0 --model loop_filter_fast_v2 ";

std::string floats(const std::vector<float>& values) {
  return "Pf\n" + std::to_string(values.size()) + " 1\n-1\n" +
         std::string(reinterpret_cast<const char*>(values.data()), 4 * values.size());
}

}  // namespace

TEST_CASE_FIXTURE(test::Sandbox, "three equal channels are grey, and keep their holes") {
  Frame grey = test::pattern({24, 16}), disguised;
  for (std::size_t i = 0; i < grey.planes[0].data.size(); i += 7) grey.planes[0].data[i] = 0;
  grey_to_rgb(disguised = grey);
  disguised.alpha = Samples(24, 16, 255);
  write("a.png", disguised);
  REQUIRE_OK(run("pelnet encode a.png -o a.pel --keep-holes && pelnet decode a.pel -o b.png"));
  const Row decoded = picture("b.png").planes[0].data;
  for (std::size_t i = 0; i < decoded.size(); ++i) REQUIRE((decoded[i] == 0) == (i % 7 == 0));
  REQUIRE_OK(
      run(copy + "a.png -o a.y4m && " + copy + "a.png -o a.yuv && " + copy + "a.png -o a.ppm"));
  CHECK(test::same_samples(picture("a.y4m"), grey));
  CHECK(read("a.ppm").substr(0, 2) == "P6");

  write("colour.ppm", test::pattern({24, 16, Layout::rgb}));
  CHECK(run("pelnet compare a.png colour.ppm --json").number("psnr.g") > 5);
  REQUIRE_OK(run("pelnet interpolate a.png colour.ppm -o c.png"));
  REQUIRE_OK(run("cat a.ppm colour.ppm >fade.ppm; cat a.ppm a.ppm >still.ppm; " + copy +
                 "fade.ppm -o f.y4m && " + copy + "still.ppm -o s.y4m"));
  CHECK(test::mentions(read("f.y4m"), "C420"));
  CHECK(test::mentions(read("s.y4m"), "Cmono"));
}

TEST_CASE_FIXTURE(test::Sandbox, "depth keeps its units in a PNG, and scaled colour says so") {
  write("a.pgm", "P2 2 1 4095 1000 0\n");
  write("a.ppm", "P3 1 1 1023 1000 3 0\n");
  REQUIRE_OK(run(copy + "a.pgm -o grey.png && " + copy + "a.ppm -o colour.png"));
  CHECK(test::same_samples(picture("grey.png"), picture("a.pgm")));
  CHECK(test::same_samples(picture("colour.png"), picture("a.ppm")));
  CHECK(test::mentions(read("colour.png"), "sBIT\n\n\n"));
  if (run("command -v ffmpeg").ok())
    CHECK(run("ffmpeg -i grey.png -pix_fmt gray16le -f rawvideo -").out == "\xe8\3\0\0"s);
}

TEST_CASE_FIXTURE(test::Sandbox,
                  "two files on different scales are converted, or the difference is named") {
  write("600.pgm", "P2 2 1 600 300 600\n");
  write("599.pgm", "P2 2 1 600 300 594\n");
  write("1023.pgm", "P2 2 1 1023 512 1023\n");
  write("600.ppm", "P3 1 1 600 300 600 0\n");
  write("1023.ppm", "P3 1 1 1023 512 1023 0\n");
  for (const char* range : {"FULL", "LIMITED", "X"})
    write(range, "YUV4MPEG2 W1 H1 C444 XCOLORRANGE="s + range + "\nFRAME\nabc");
  for (const std::string command : {"pelnet compare ", "pelnet interpolate -o out "}) {
    CHECK_ERROR(run(command + "600.pgm 1023.pgm"), "600.pgm has maxval 600 but 1023.pgm has 1023");
    CHECK_ERROR(run(command + "FULL LIMITED"), "FULL has full range but LIMITED has limited range");
    CHECK(test::mentions(run(command + "FULL X").err, "X: states no range"));
    CHECK(run(command + "FULL LIMITED --range full").err.empty());
  }
  CHECK(run("pelnet compare 600.ppm 1023.ppm --json").number("max_difference") == 0);
  CHECK(run("pelnet compare 600.pgm 599.pgm --json").number("psnr.y") ==
        doctest::Approx(10 * std::log10(600.0 * 600 / 18)));

  write("near.pfm", floats({2.0F, 3.0F}));
  write("far.pfm", floats({2.4F, 3.4F}));
  CHECK(test::mentions(run("pelnet compare near.pfm far.pfm").err,
                       "far.pfm: its values were rounded"));
  CHECK(run("pelnet compare near.pfm far.pfm --float-scale 1000 --json").number("max_difference") ==
        400);
  CHECK_ERROR(run("pelnet compare near.pfm far.pfm --float-scale 1e5"), "above 65535");
  write("within_1.pfm", floats({0.5F, 0.9F}));
  CHECK_ERROR(run("pelnet compare near.pfm within_1.pfm"), "otherwise; give --float-scale");
  write("ink.pam", "P7\nWIDTH 1\nHEIGHT 1\nDEPTH 4\nMAXVAL 255\nTUPLTYPE CMYK\nENDHDR\nabcd");
  CHECK_ERROR(run(copy + "ink.pam -o a.png"), "not CMYK");
}

TEST_CASE_FIXTURE(test::Sandbox,
                  "the matrix and the range are the user's, and travel with the file") {
  write("a.ppm", "P3 1 1 255 29 188 59\n");
  REQUIRE_OK(run(copy + "a.ppm -o a.y4m --matrix bt709 && " + copy +
                 "a.ppm -o full.yuv --matrix bt2020 --range full"));
  CHECK(read("a.y4m").substr(read("a.y4m").size() - 3) == std::string{char(140), 87, 63});
  CHECK(read("full.yuv") == std::string{char(139), 86, 54});
  REQUIRE_OK(run(copy + "a.y4m -o b.ppm && pelnet encode a.ppm --matrix bt709 --range full --qp 0 "
                        "-o a.pel && pelnet decode a.pel -o c.ppm"));
  for (const char* name : {"b.ppm", "c.ppm"})
    CHECK(run("pelnet compare a.ppm --json "s + name).number("max_difference") <= 1);
}

TEST_CASE("chroma is interpolated from where it is sited") {
  // A ramp of 4 levels a luma sample, both ways.
  const auto blue_at = [](Layout layout, const std::string& tags, double left, double top) {
    Frame frame({16, 16, layout});
    frame.tags = y4m_tags(tags + " XCOLORRANGE=FULL");
    const int across = 1 << frame.format.shift_x(1), down = 1 << frame.format.shift_y(1);
    const auto cb = frame.planes[1].view();
    for (int y = 0; y < cb.height; ++y) {
      for (int x = 0; x < cb.width; ++x)
        cb.at(x, y) = std::uint16_t(120 + 4 * (x * across + left + y * down + top));
    }
    CHECK(to_centred_420(frame).planes[1].view().at(2, 2) == 120 + 4 * 9);
    return to_rgb(frame).planes[2].view().at(5, 6);
  };
  const int right = blue_at(Layout::yuv444, "", 0, 0);
  CHECK(blue_at(Layout::yuv420, " C420jpeg", 0.5, 0.5) == right);
  CHECK(blue_at(Layout::yuv420, " C420mpeg2", 0, 0.5) == right);
  CHECK(blue_at(Layout::yuv420, " C420paldv", 0, 0) == right);
  CHECK(blue_at(Layout::yuv422, " C422", 0, 0) == right);
  CHECK(blue_at(Layout::yuv411, " C411", 0, 0) == right);
}

TEST_CASE_FIXTURE(test::Sandbox, "RGB that nobody sees does not reach active chroma") {
  write("erp.png", test::pattern({64, 32, Layout::rgb}));
  REQUIRE_OK(run("pelnet project erp.png -o a.png --mask mask.png"));
  Frame green = picture("a.png");
  const Row mask = picture("mask.png").planes[0].data;
  for (std::size_t i = 0; i < mask.size(); ++i) {
    if (mask[i] == 0) green.planes[1].data[i] = 255;
  }
  write("b.png", green);
  for (const std::string command : {"pelnet pad --mask mask.png --qp 32 ", "pelnet project "}) {
    REQUIRE_OK(run(command + "a.png -o a.yuv"));
    REQUIRE_OK(run(command + "b.png -o b.yuv"));
    CHECK((read("a.yuv") == read("b.yuv")));
  }
}

TEST_CASE_FIXTURE(test::Sandbox, "raw frames are read wherever a file is") {
  write("a.nv12", "abcdefghUVuv");
  write("a.p010", "\x40\0\x80\0\xc0\0\0\1\0\x80\xc0\xff"s);
  REQUIRE_OK(run(copy + "a.nv12 --size 4x2 --format nv12 -o a.y4m && " + copy +
                 "a.p010 --size 2x2 --format p010 -o b.y4m"));
  CHECK(picture("a.y4m").planes[1].data == Row{'U', 'u'});
  CHECK(picture("b.y4m").planes[0].data == Row{1, 2, 3, 4});
  CHECK(picture("b.y4m").planes[2].data == Row{1023});
  CHECK(run(copy + "a.nv12 --size 4x2 --format nv21 -o -").out == read("a.nv12"));
  CHECK(run(copy + "a.p010 --size 2x2 --format p010le -o -").out == read("a.p010"));

  write("view.yuv", test::pattern({64, 48, Layout::yuv420}));
  write("depth.yuv", test::pattern({64, 48}));
  REQUIRE_OK(
      run("pelnet compress view.yuv --size 64x48 -o a.pli && pelnet predict depth.yuv --size 64x48 "
          "--format gray"));
  REQUIRE_OK(
      run("pelnet atlas build view.yuv depth.yuv --size 64x48 --disparity-format gray -o x"));
  write("geometry.yuv", picture("x.geometry.y4m"));
  REQUIRE_OK(run(
      "pelnet atlas render x -o a.y4m && pelnet atlas render x --geometry geometry.yuv -o b.y4m"));
  CHECK((read("a.y4m") == read("b.y4m")));
}

TEST_CASE_FIXTURE(test::Sandbox, "Y4M tags stay true") {
  const std::string frame = "abcdef";
  write("a.y4m", "YUV4MPEG2 W2 H2 F25:1 Ip XLENGTH=2\nFRAME\n" + frame + "FRAME\n" + frame);
  CHECK(test::mentions(run("pelnet interpolate a.y4m -o -").out, "F50:1 Ip XLENGTH=3\n"));
  std::string mixed = "YUV4MPEG2 W2 H2 F25:1 Im\n";
  for (const char* tag : {"1pp", "tii", "bii", "Tpp"}) mixed += "FRAME I"s + tag + "\n" + frame;
  write("b.y4m", mixed);
  REQUIRE_OK(
      run("pelnet encode b.y4m --qp 0 -o b.pel --recon r.y4m && pelnet decode b.pel -o d.y4m"));
  CHECK(read("d.y4m") == read("r.y4m"));
  for (std::size_t at = 0; (at = mixed.find("FRAME", at + 1)) != std::string::npos;)
    CHECK(read("d.y4m").substr(at, 10) == mixed.substr(at, 10));
  write("c.y4m", "YUV4MPEG2 W2 H2 F25:1 It\nFRAME\n" + frame);
  for (const char* files : {"b.y4m", "c.y4m", "c.y4m c.y4m"})
    CHECK_ERROR(run("pelnet interpolate -o e.y4m "s + files), "is interlaced");
}
