// The subcommands that run a model.
#include <algorithm>

#include "cli/sandbox.hpp"
#include "command/io/colour.hpp"
#include "command/io/reader.hpp"
#include "default_models.hpp"
#include "support/pictures.hpp"

using namespace pelnet;
using test::mentions;

namespace {

/// On a.y4m, through the example codec.
void check_filters_improve(const test::Sandbox& box) {
  REQUIRE_OK(box.run("pelnet encode a.y4m -o a.pel --qp 37 --recon coded.y4m"));
  const auto psnr = [&](const std::string& file) {
    return box.run("pelnet compare a.y4m --json " + file).number("psnr.y");
  };
  for (const std::string& model : std::vector<std::string>{
           default_model("loop_filter"), default_model("loop_filter_fast"), "loop_filter",
           "loop_filter_fast", "multiscale", "vrcnn", "multiscale_v2", "vrcnn_v2"}) {
    REQUIRE_OK(box.run("pelnet filter coded.y4m -o out.y4m --qp 37 --model " + model));
    CHECK_MESSAGE(psnr("out.y4m") > psnr("coded.y4m") + 0.03, model);
  }
}

}  // namespace

TEST_CASE("predict reports the same for PNG and PGM, and draws its picture") {
  const test::Sandbox box;
  const io::Frame depth = test::pattern({70, 50, io::Layout::grey, 16});
  box.write("a.png", depth);
  box.write("a.pgm", depth);
  const test::Outcome png = box.run("pelnet predict a.png --json --picture out.png");
  REQUIRE_OK(png);
  CHECK(png.number("blocks") == 6);
  CHECK(png.number("mse_with_attention") <= png.number("mse_vvc"));
  CHECK(box.picture("out.png").format.width == 144);
  const test::Outcome pgm = box.run("pelnet predict a.pgm --json --threads 2 --isa portable");
  CHECK(pgm.number("mse_with_attention") == png.number("mse_with_attention"));
  CHECK(box.run("pelnet predict a.pgm --json --block 8 --model published").number("blocks") == 35);

  box.write("colour.png", test::pattern({40, 40, io::Layout::rgb, 8}));
  CHECK_ERROR(box.run("pelnet predict colour.png"), "colour.png: this is a colour picture");
  CHECK_ERROR(box.run("pelnet predict a.png --block 32"), "a.png: too small");
  CHECK_ERROR(box.run("pelnet predict a.png --block 5"), "depth_extended_4");
  CHECK_ERROR(box.run("pelnet predict a.png --block 8 --model depth_published_16"),
              "blocks of 16, not 8");
  CHECK_ERROR(box.run("pelnet predict a.png --model vrcnn"), "made for 'loop_filter'");
}

TEST_CASE("the network saves error on a rendered depth map") {
  const test::Sandbox box;
  io::Frame depth({192, 160, io::Layout::grey, 16});
  for (int y = 0; y < 160; ++y) {
    for (int x = 0; x < 192; ++x) {
      // Balls before a slanted wall.
      const int u = (x + y / 5) % 70 - 35, v = y % 58 - 29, inside = 600 - u * u - v * v;
      depth.planes[0].view().at(x, y) =
          std::uint16_t(inside > 0 ? 1500 - inside / 4 : 3000 + 5 * x - 3 * y);
    }
  }
  box.write("balls.png", depth);
  const test::Outcome report = box.run("pelnet predict balls.png --json");
  REQUIRE_OK(report);
  CHECK(report.number("saving_percent") > 20);
}

TEST_CASE("the network saves error on real depth maps" * test::needs_data()) {
  const test::Outcome report =
      test::Sandbox().run("pelnet predict --json '" + test::data_path("depth/test") + "'/nyu_*");
  REQUIRE_OK(report);
  CHECK(report.number("saving_percent") > 20);
  CHECK(report.number("saving_percent_first_candidate") > 5.8);
}

TEST_CASE("the demo needs no input") {
  const test::Sandbox box;
  const test::Outcome demo = box.run("pelnet demo");
  REQUIRE_OK(demo);
  CHECK(mentions(demo.out, "microseconds a block"));
  CHECK(box.picture("demo.png").format.width == 964);
}

TEST_CASE("the demo of the video filter gains on its rendered clip") {
  const test::Sandbox box;
  const test::Outcome demo = box.run("pelnet demo --video -o video.png");
  REQUIRE_OK(demo);
  const std::string before_gain = "filtered (";
  REQUIRE(mentions(demo.out, before_gain));
  CHECK(std::stod(demo.out.substr(demo.out.find(before_gain) + before_gain.size())) > 0.3);
  CHECK(box.picture("video.png").format.width == 876);
  CHECK(mentions(box.run("pelnet demo --video video.png").err, "renders its own clip"));
}

TEST_CASE("inspect gives each filter's cost, and converts without loss") {
  const test::Sandbox box;
  const auto cost = [&](const char* family) {
    return box.run("pelnet inspect --json " + default_model(family)).number("macs_per_sample");
  };
  CHECK(cost("loop_filter") < 17000);
  CHECK(cost("loop_filter_fast") < 3000);
  // Each weight counts once for 2x2 samples.
  CHECK(cost("loop_filter_depth") ==
        (9 * 24 * 32 + 4 * (2 * 32 * 80 + 10 * 32 * 32) + 9 * 32 * 4) / 4.0);
  CHECK(box.run("pelnet inspect interpolate --json").number("macs_per_sample") < 15000);
  CHECK(box.run("pelnet inspect multiscale --json").number("macs_per_sample") ==
        1.5 * (25 * 32 + 83 * 32 * 16 + 9 * 16));
  for (const std::string name :
       {"loop_filter_fast", "depth_published_8", "depth_published_8_float"}) {
    REQUIRE_OK(box.run("pelnet inspect " + name +
                       " -o 'a b.json' && pelnet inspect 'a b.json' -o back.safetensors"));
    CHECK(box.run("pelnet inspect back.safetensors").out == box.run("pelnet inspect " + name).out);
  }
  box.write("cut.json", box.read("a b.json").substr(0, 900));
  CHECK_ERROR(box.run("pelnet inspect cut.json"), "cut.json: the JSON is cut short");
  CHECK_ERROR(box.run("pelnet inspect loop_filter_fast -o x.ONNX"), "pelnet-export writes ONNX");
  CHECK_ERROR(box.run("pelnet inspect x.ONNX"), "x.ONNX");
}

TEST_CASE("filter streams through pipes, keeps tags, and leaves an old output alone on error") {
  const test::Sandbox box;
  io::Frame frame = test::pattern({19, 19, io::Layout::yuv420, 10});
  frame.tags.stream = " F30:1 C420p10 XMINE=1";
  box.write("in.y4m", frame, 2);
  const std::string options = " --qp 37 --model loop_filter_fast";
  REQUIRE_OK(box.run("pelnet filter in.y4m -o a.y4m" + options +
                     " && cat in.y4m | pelnet filter - -o - --threads 2" + options + " > b.y4m"));
  const std::string filtered = box.read("a.y4m"), original = box.read("in.y4m");
  CHECK((filtered == box.read("b.y4m") && filtered != original &&
         filtered.size() == original.size()));
  CHECK(mentions(filtered, "XMINE=1"));
  box.write("cut.y4m", original.substr(0, original.size() - 5));
  CHECK_ERROR(box.run("pelnet filter cut.y4m -o a.y4m" + options), "cut.y4m");
  CHECK(box.read("a.y4m") == filtered);
}

TEST_CASE("every filter improves a coded rendering") {
  const test::Sandbox box;
  const test::Image<std::uint16_t> texture(96, 64);
  texture.paint();
  io::Frame frame({96, 64, io::Layout::yuv420, 8});
  texture.each(
      [&](int p, int x, int y, std::uint16_t sample) { frame.planes[p].view().at(x, y) = sample; });
  box.write("a.y4m", frame);
  check_filters_improve(box);
}

TEST_CASE("--strength keeps that much of the filter's change") {
  const test::Sandbox box;
  box.write("in.y4m", test::pattern({32, 24, io::Layout::yuv420, 10}));
  const auto filtered = [&](const std::string& option) {
    REQUIRE_OK(box.run("pelnet filter in.y4m -o out.y4m --qp 40 " + option));
    return box.picture("out.y4m");
  };
  const io::Frame in = box.picture("in.y4m"), full = filtered(""), half = filtered("--strength 1");
  CHECK_FALSE(test::same_samples(full, in));
  CHECK(test::same_samples(filtered("--strength 3"), full));
  CHECK(test::same_samples(filtered("--strength 0"), in));
  for (int p = 0; p < 3; ++p) {
    for (std::size_t i = 0; i < in.planes[p].data.size(); ++i)
      REQUIRE(std::abs(2 * half.planes[p].data[i] - in.planes[p].data[i] -
                       full.planes[p].data[i]) <= 1);
  }
  CHECK_ERROR(box.run("pelnet filter in.y4m -o out.y4m --qp 40 --strength 4"), "from 0 to 3");
}

TEST_CASE("every filter improves a coded photo" * test::needs_data()) {
  const test::Sandbox box;
  const io::Frame photo = io::read_picture(test::data_path("photos/test/kodim05.png"));
  io::Frame crop({96, 64, io::Layout::rgb, 8});
  for (int row = 0; row < 3 * 64; ++row) {
    std::copy_n(&photo.planes[row / 64].view().at(300, 200 + row % 64), 96,
                crop.planes[row / 64].view().row(row % 64));
  }
  box.write("a.y4m", io::to_ycbcr(crop));
  check_filters_improve(box);
}

TEST_CASE("interpolate makes one picture, or doubles a clip and its frame rate") {
  const test::Sandbox box;
  const io::Frame rgb = test::pattern({33, 17, io::Layout::rgb, 8});
  box.write("a.png", rgb);
  REQUIRE_OK(box.run("pelnet interpolate a.png a.png -o mid.png"));
  CHECK(test::same_samples(box.picture("mid.png"), rgb));

  io::Frame frame = test::pattern({19, 19, io::Layout::yuv420, 8});
  frame.tags.stream = " F30000:1001 C420jpeg";
  box.write("clip.y4m", frame, 3);
  frame.tags.stream = " F60000:1001 C420jpeg";
  box.write("expected.y4m", frame, 5);
  REQUIRE_OK(box.run("pelnet interpolate clip.y4m -o out.y4m"));
  CHECK(box.read("out.y4m") == box.read("expected.y4m"));
  CHECK_ERROR(box.run("pelnet interpolate clip.y4m a.png -o x.png"), "this is a clip");
  box.write("one.y4m", frame);
  CHECK_ERROR(box.run("pelnet interpolate a.png one.y4m -o x.png"), "but one.y4m is 19x19");
}

TEST_CASE("the default filters do not harm hard-edged text, at any QP" *
          test::needs_program("x265")) {
  const test::Sandbox box;
  test::Random random(1);
  for (const auto& [ground, ink] : {std::pair{235, 16}, {16, 235}, {40, 150}}) {
    // Lines of 5x7 glyphs, each of a few strokes one sample wide.
    io::Frame frame({128, 96, io::Layout::yuv420, 8});
    for (int p = 0; p < 3; ++p)
      std::fill(frame.planes[p].data.begin(), frame.planes[p].data.end(), p == 0 ? ground : 128);
    for (int glyph = 0; glyph < 20 * 8; ++glyph) {
      const auto cell =
          frame.planes[0].view().crop({3 + glyph % 20 * 6, 3 + glyph / 20 * 11, 5, 7});
      for (int strokes = random.between(0, 4); strokes > 0; --strokes) {
        const int place = random.between(0, 2), upright = random.between(0, 1);
        for (int i = 0; i < (upright != 0 ? 7 : 5); ++i)
          (upright != 0 ? cell.at(2 * place, i) : cell.at(i, 3 * place)) = std::uint16_t(ink);
      }
    }
    box.write("a.y4m", frame);
    const auto psnr = [&](const std::string& file) {
      return box.run("pelnet compare a.y4m --no-ms-ssim --json " + file).number("psnr.y");
    };
    for (const int qp : {12, 22, 32, 42, 51}) {
      const std::string at = " --qp " + std::to_string(qp);
      REQUIRE_OK(box.run("x265 a.y4m --tune psnr --ipratio 1 -o a.hevc --recon coded.y4m" + at));
      for (const char* family : {"loop_filter", "loop_filter_fast"}) {
        INFO(std::string(family), at);
        REQUIRE_OK(
            box.run("pelnet filter coded.y4m -o out.y4m --model " + default_model(family) + at));
        CHECK(psnr("out.y4m") > psnr("coded.y4m") - 0.1);
      }
    }
  }
}

TEST_CASE_FIXTURE(test::Sandbox, "filter takes deep grey for depth, and keeps its holes") {
  pelnet::io::Frame room({64, 48, pelnet::io::Layout::grey, 16});
  std::vector<std::uint16_t>& depth = room.planes[0].data;
  for (std::size_t i = 0; i < depth.size(); ++i)
    depth[i] = std::uint16_t(i % 64 / 3 == 7 ? 0
                             : i % 64 < 21   ? 1500 + 5 * (i / 64)
                                             : 4000 + 7 * (i % 64));
  write("room.png", room);
  REQUIRE_OK(
      run("pelnet encode room.png -o a.pel --qp 32 --keep-holes && pelnet decode a.pel -o a.png && "
          "pelnet filter a.png -o b.png --qp 32"));
  const std::vector<std::uint16_t> filtered = picture("b.png").planes[0].data;
  for (std::size_t i = 0; i < depth.size(); ++i) REQUIRE((filtered[i] == 0) == (depth[i] == 0));
  CHECK(run("pelnet compare a.png b.png --json").number("max_difference") < 25);  // the step
  CHECK(run("pelnet compare room.png b.png --json").number("psnr.y") >=
        run("pelnet compare room.png a.png --json").number("psnr.y"));
  CHECK(run("pelnet filter a.png -o b.png --qp 32 --content picture && pelnet compare a.png b.png "
            "--json")
            .number("max_difference") > 25);
}

TEST_CASE_FIXTURE(test::Sandbox, "filter leaves the noise of depth that was coded finely") {
  pelnet::io::Frame walls({160, 120, pelnet::io::Layout::grey, 16});
  test::Random random(1);
  for (int y = 0; y < 120; ++y) {
    for (int x = 0; x < 160; ++x) {
      const int noise = random.between(0, 6) + random.between(0, 6);  // about 3 mm
      walls.planes[0].view().at(x, y) = std::uint16_t(2000 + 6 * std::abs(x - 90) + y + noise);
    }
  }
  write("walls.png", walls);
  for (const std::string qp : {"16", "19", "22", "25", "28"}) {
    INFO("QP ", qp);
    REQUIRE_OK(run("pelnet encode walls.png -o a.pel --recon a.png --qp " + qp));
    REQUIRE_OK(run("pelnet filter a.png -o b.png --qp " + qp));
    // Pure noise leaves nothing to gain; a filter that smooths it loses over 0.1 dB.
    CHECK(run("pelnet compare walls.png b.png --json").number("psnr.y") >
          run("pelnet compare walls.png a.png --json").number("psnr.y") - 0.05);
  }
}

TEST_CASE("all tools include the learned contexts, which leave the samples as they were") {
  const test::Sandbox box;
  box.write("in.png", test::pattern({40, 24, io::Layout::grey, 16}));
  const std::string encode = "pelnet encode in.png --tools ", others = "geometric,attention,filter";
  REQUIRE_OK(box.run(encode + "all -o all.pel"));
  REQUIRE_OK(box.run(encode + others + ",contexts -o named.pel"));
  REQUIRE_OK(box.run(encode + others + " -o plain.pel --recon plain.yuv"));
  REQUIRE_OK(box.run("pelnet decode all.pel -o all.yuv"));
  CHECK(box.read("all.pel") == box.read("named.pel"));
  CHECK(box.read("all.pel") != box.read("plain.pel"));
  CHECK(box.read("all.yuv") == box.read("plain.yuv"));
}
