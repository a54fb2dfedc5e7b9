#include <cmath>

#include "cli/sandbox.hpp"

using namespace pelnet::io;
using doctest::Approx;

TEST_CASE("compare reports by plane, and null for no error") {
  const test::Sandbox box;
  Frame frame = test::pattern({40, 30, Layout::yuv420, 10});
  box.write("a.y4m", frame, 2);
  box.write("short.y4m", frame);
  for (std::uint16_t& sample : frame.planes[1].data) sample += 3;
  box.write("b.yuv", frame, 2);
  const test::Outcome report =
      box.run("pelnet compare a.y4m - --size 40x30 --format yuv420p10le --json <b.yuv");
  CHECK(std::isinf(report.number("psnr.y")));
  CHECK(report.number("psnr.u") == Approx(20 * std::log10(1023.0 / 3)));
  CHECK(report.number("ms_ssim") == Approx(1));
  CHECK(report.number("max_difference") == 3);
  CHECK(report.number("frames") == 2);

  box.write("grey.png", test::pattern({40, 30}));
  box.write("none.png", Frame({40, 30}));
  CHECK_ERROR(box.run("pelnet compare a.y4m short.y4m"), "short.y4m: ends after 1 frames");
  CHECK_ERROR(box.run("pelnet compare a.y4m grey.png"), "grey.png is 40x30 grey 8-bit");
  CHECK_ERROR(box.run("pelnet compare a.y4m a.y4m --mask none.png"), "no active sample");
  CHECK_ERROR(box.run("pelnet compare a.y4m a.y4m --projection ssp"), "6A+32");
}

TEST_CASE("means over frames are those of the IV-PSNR software") {
  const test::Sandbox box;
  // An exact frame, and two whose error grows towards the top.
  std::string a, b;
  for (int frame = 0; frame < 3; ++frame) {
    for (int i = 0; i < 64 * 48; ++i) {
      const int value = 200 + i * i / 7 % 600, row = i < 64 * 32 ? i / 64 : i / 32 % 16 * 2;
      const int other = value + frame * (32 - row) * (i * 13 % 5 - 2);
      a += {char(value), char(value >> 8)};
      b += {char(other), char(other >> 8)};
    }
  }
  box.write("a.yuv", a);
  box.write("b.yuv", b);
  const std::string compare =
      "pelnet compare a.yuv b.yuv --size 64x32 --format yuv420p10le --iv-psnr --json";
  const test::Outcome flat = box.run(compare), round = box.run(compare + " --projection erp");
  // From its version 7.1.
  CHECK(flat.number("mean_frame_psnr.y") == Approx(50.197630).epsilon(1e-6));
  CHECK(flat.number("mean_frame_psnr.v") == Approx(50.060614).epsilon(1e-6));
  CHECK(flat.number("iv_psnr") == Approx(51.227762).epsilon(1e-6));
  CHECK(round.number("iv_psnr") == Approx(52.627603).epsilon(1e-6));
  CHECK(round.number("mean_frame_ws_psnr.y") == Approx(50.513029).epsilon(1e-6));
  CHECK(round.number("s_psnr.all") == Approx(round.number("ws_psnr.all")).epsilon(1e-3));
  CHECK(box.run(compare + " --jvet-peak").number("psnr.y") ==
        Approx(flat.number("psnr.y") + 20 * std::log10(1020.0 / 1023)));
}

TEST_CASE("FFmpeg reads our files and finds the same PSNR" * test::needs_program("ffmpeg")) {
  const test::Sandbox box;
  for (const Format& format :
       {Format{19, 19, Layout::yuv420, 8}, Format{34, 21, Layout::yuv422, 12}}) {
    box.write("a.y4m", test::pattern(format, 1), 2);
    box.write("b.y4m", test::pattern(format, 2), 2);
    const std::string theirs = box.run("ffmpeg -i a.y4m -i b.y4m -lavfi psnr -f null -").err;
    const test::Outcome ours = box.run("pelnet compare a.y4m b.y4m --json");
    for (const auto& [key, label] :
         {std::pair{"psnr.y", "PSNR y:"}, {"psnr.v", " v:"}, {"psnr.all", "average:"}}) {
      const std::size_t at = theirs.rfind(label);
      REQUIRE_MESSAGE(at != std::string::npos, theirs);
      CHECK(ours.number(key) ==
            Approx(std::stod(theirs.substr(at + std::string(label).size()))).epsilon(1e-6));
    }
  }
  box.write("a.png", test::pattern({32, 32, Layout::rgb}));
  REQUIRE_OK(box.run("ffmpeg -i a.png -q:v 1 -pix_fmt yuvj444p a.jpg"));
  CHECK(box.run("pelnet compare a.png a.jpg --json").number("psnr.all") > 35);
  CHECK_ERROR(box.run("head -c 500 a.jpg | pelnet compare a.png -"), "cannot read JPEG");
}

TEST_CASE_FIXTURE(test::Sandbox, "compare reads a stream as it reads the stream's decoded file") {
  write("rgb.png", test::pattern({40, 24, Layout::rgb}));
  write("map.png", test::pattern({40, 24, Layout::grey, 16}));
  for (int i = 0; i < 11; ++i)
    write("frame" + std::to_string(i) + ".yuv", test::pattern({24, 16, Layout::yuv420}, i));
  REQUIRE_OK(run("cat frame*.yuv | pelnet filter - --size 24x16 --qp 1 --strength 0 -o clip.y4m"));
  const auto check_alike = [&](const std::string& source, const std::string& encoder,
                               const std::string& decoder) {
    INFO(encoder, " ", source);
    const std::string decoded = "decoded" + source.substr(source.find('.'));
    REQUIRE_OK(run("pelnet " + encoder + " " + source + " -o stream && pelnet " + decoder +
                   " stream -o " + decoded));
    const test::Outcome expected = run("pelnet compare --json " + source + " " + decoded);
    CHECK(expected.number("max_difference") > 0);
    CHECK(run("pelnet compare --json " + source + " stream").out == expected.out);
    CHECK(run("cat stream | pelnet compare --json - " + source).out == expected.out);
    CHECK(run("pelnet compare --json stream stream").number("max_difference") == 0);
    CHECK_FALSE(run("head -c -3 stream | pelnet compare " + source + " -").ok());
  };
  check_alike("rgb.png", "encode", "decode");
  check_alike("clip.y4m", "encode", "decode");
  check_alike("rgb.png", "compress", "decompress");
  check_alike("map.png", "compress --max-error 40", "decompress");

  // A source that the encoder converts is converted alike.
  write("full.y4m", test::pattern({40, 24, Layout::yuv444}));
  const double reported = run("pelnet encode full.y4m -o a.pel --json").number("psnr.y");
  CHECK(run("pelnet compare full.y4m a.pel --json").number("psnr.y") == Approx(reported));
  REQUIRE_OK(run("pelnet compress full.y4m -o a.pli -q 9"));
  CHECK(run("pelnet compare full.y4m a.pli --json").number("psnr.g") > 35);
}

TEST_CASE_FIXTURE(test::Sandbox, "compare measures floats in the steps of compressed depth") {
  write("map.png", test::pattern({40, 24, Layout::grey, 16}));
  REQUIRE_OK(
      run("pelnet compress map.png -o - --step 0.001 | pelnet decompress - -o metres.npy && "
          "pelnet compress metres.npy --step 0.001 --max-error 3 -o a.pld && "
          "pelnet decompress a.pld -o decoded.pfm"));
  CHECK(run("pelnet compare metres.npy a.pld --json").number("max_difference") == 3);
  CHECK(run("pelnet compare map.png a.pld --json").number("max_difference") == 3);
  CHECK(run("pelnet compare decoded.pfm a.pld --json").number("max_difference") == 0);
}
