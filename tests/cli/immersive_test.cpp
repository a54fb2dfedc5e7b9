#include <algorithm>
#include <cmath>

#include "cli/sandbox.hpp"

using namespace pelnet::io;

namespace {

Frame disc(int side, double radius) {
  Frame mask({side, side});
  for (int i = 0; i < side * side; ++i) {
    mask.planes[0].view().at(i % side, i / side) =
        std::hypot(i % side - 37, i / side - 29) < radius;
  }
  return mask;
}

}  // namespace

TEST_CASE("a panorama goes to SSP, through the padder and back") {
  const test::Sandbox box;
  box.write("erp.y4m", test::pattern({256, 128, Layout::yuv420, 10}));
  REQUIRE_OK(box.run("pelnet project erp.y4m -o ssp.y4m --mask mask.png"));
  CHECK(box.picture("mask.png").format == Format{64, 416});
  REQUIRE_OK(
      box.run("pelnet pad ssp.y4m --mask mask.png --qp 32 -o - | tee padded.y4m | pelnet project - "
              "-o back.y4m"));
  CHECK(box.run("pelnet compare ssp.y4m padded.y4m --json").number("max_difference") > 0);
  CHECK(box.run("pelnet compare ssp.y4m padded.y4m --mask mask.png --json")
            .number("max_difference") == 0);
  CHECK(std::isinf(
      box.run("pelnet compare ssp.y4m padded.y4m --projection ssp --json").number("ws_psnr.all")));
  CHECK(box.run("pelnet compare erp.y4m back.y4m --projection erp --json").number("s_psnr.y") > 33);
  CHECK_ERROR(box.run("pelnet project erp.y4m -o x.y4m --to erp"), "6A+32");
  CHECK_ERROR(box.run("pelnet project erp.y4m -o x.y4m --face 30"), "multiple of 4");
}

TEST_CASE("pad takes one mask or one a frame, and leaves active RGB alone") {
  const test::Sandbox box;
  box.write("in.y4m", test::pattern({72, 72, Layout::yuv420}), 3);
  box.write("in.png", test::pattern({72, 72, Layout::rgb}));
  for (const int count : {1, 2, 3, 4})
    box.write("mask" + std::to_string(count) + ".y4m", disc(72, 25), count);
  box.write("small.png", disc(64, 25));
  const std::string pad = "pelnet pad in.y4m --qp 32 -o - --mask ";
  const std::string pad_png = "pelnet pad in.png --qp 32 -o out.png --mask mask1.y4m --effort ";
  for (const char* effort : {"plain", "policy", "search"}) {
    const std::string clip = box.run(pad + "mask1.y4m --effort " + effort).out;
    const std::size_t frame = 72 * 108 + 6;
    CHECK((clip.substr(clip.size() - frame) == clip.substr(clip.size() - 3 * frame, frame)));
    CHECK((box.run(pad + "mask3.y4m --effort " + effort).out == clip));
    REQUIRE_OK(box.run(pad_png + effort));
    CHECK(
        box.run("pelnet compare in.png out.png --mask mask1.y4m --json").number("max_difference") ==
        0);
  }
  CHECK_ERROR(box.run(pad + "mask2.y4m"), "has only 2 masks");
  CHECK_ERROR(box.run(pad + "mask4.y4m"), "more masks");
  CHECK_ERROR(box.run(pad + "small.png"), "the mask is 64x64 but the picture is 72x72");
}

TEST_CASE("search saves x265 bits over the plain fill" * test::needs_program("x265")) {
  const test::Sandbox box;
  box.write("in.y4m", test::pattern({128, 128, Layout::yuv420}));
  Frame mask = test::pattern({128, 128}, 2);
  for (std::uint16_t& sample : mask.planes[0].data) sample = sample > 150;
  box.write("mask.png", mask);
  const auto bytes = [&](const std::string& effort) {
    REQUIRE_OK(
        box.run("pelnet pad in.y4m --mask mask.png --qp 32 -o p.y4m --effort " + effort +
                " && x265 p.y4m --qp 32 --ipratio 1 --tune psnr --no-info --pools none -o p.bin"));
    return box.read("p.bin").size();
  };
  CHECK(bytes("search") < bytes("plain"));
}

TEST_CASE("atlas builds its four files and renders from them") {
  const test::Sandbox box;
  const Frame wall = test::pattern({104, 48, Layout::yuv420});
  Frame views[2] = {Frame({96, 48, Layout::yuv420}), Frame({96, 48, Layout::yuv420})},
        disparity({96, 48});
  for (int v = 0; v < 2; ++v) {
    for (int p = 0; p < 3; ++p) {
      const auto plane = views[v].planes[p].view();
      for (int y = 0; y < plane.height; ++y)
        std::copy_n(&wall.planes[p].view().at(v * (p > 0 ? 4 : 8), y), plane.width, plane.row(y));
    }
    box.write("view" + std::to_string(v) + ".y4m", views[v]);
  }
  disparity.planes[0].data.assign(disparity.planes[0].data.size(), 24);
  box.write("d.png", disparity);
  const test::Outcome built =
      box.run("pelnet atlas build view0.y4m d.png view1.y4m d.png --scale 3 -o a --json");
  CHECK(built.number("patch_samples") == 9 * 48);
  CHECK(test::mentions(box.files(), "a.geometry.y4m a.occupancy.png a.patches.txt a.texture.y4m"));
  REQUIRE_OK(box.run("pelnet atlas render a --position 1 -o back.y4m"));
  CHECK(test::same_samples(box.picture("back.y4m"), views[1]));
  CHECK_ERROR(box.run("pelnet atlas build view0.y4m -o b"), "needs a disparity file");
  CHECK_ERROR(box.run("pelnet atlas render a --texture view0.y4m -o b.y4m"), "but the atlas is");
}

TEST_CASE("the atlas filter restores patches that x265 coded" * test::needs_program("x265")) {
  const test::Sandbox box;
  Frame atlas = test::pattern({128, 128, Layout::yuv420}), mask({128, 128});
  for (int i = 0; i < 128 * 128; ++i) {
    const int x = i % 128, y = i / 128;
    mask.planes[0].view().at(x, y) = std::sin(0.2 * x + 0.05 * y) * std::cos(0.13 * y) > 0.3;
    std::uint16_t& sample = atlas.planes[0].view().at(x, y);
    sample = mask.planes[0].view().at(x, y) != 0 ? sample : 256;
    sample /= 2;
  }
  box.write("atlas.y4m", atlas);
  box.write("mask.png", mask);
  REQUIRE_OK(box.run(
      "x265 atlas.y4m --qp 42 --ipratio 1 --tune psnr --pools none -o a.bin --recon in.y4m"));
  const std::string filter = "pelnet filter in.y4m -o out.y4m --qp 42 ";
  REQUIRE_OK(box.run(filter + "--model atlas_filter --mask mask.png"));
  const auto quality = [&](const std::string& file) {
    return box.run("pelnet compare atlas.y4m " + file + " --mask mask.png --json").number("psnr.y");
  };
  CHECK(quality("out.y4m") > quality("in.y4m") + 0.5);
  REQUIRE_OK(box.run(filter));
  const double without_mask = quality("out.y4m");
  REQUIRE_OK(box.run(filter + "--mask mask.png"));
  CHECK(quality("out.y4m") > without_mask + 0.5);
  CHECK_ERROR(box.run(filter + "--model atlas_filter"), "needs --mask");
  CHECK_ERROR(box.run(filter + "--model loop_filter --mask mask.png"), "--mask is for");
}

TEST_CASE("an atlas's basic view goes through the atlas's own model, if that was trained for it") {
  const test::Sandbox box;
  Frame mask({128, 96});
  for (int y = 0; y < 64; ++y) std::fill_n(mask.planes[0].view().row(y), 128, 255);
  box.write("in.y4m", test::pattern({128, 96, Layout::yuv420}));
  box.write("mask.png", mask);
  const auto filtered = [&](const std::string& options) {
    REQUIRE_OK(box.run("pelnet filter in.y4m -o out.yuv --qp 42 --mask mask.png " + options));
    return box.read("out.yuv");
  };
  CHECK(filtered("") == filtered("--basic-model same"));
  CHECK(filtered("") != filtered("--basic-model none"));
  CHECK(filtered("--model atlas_filter") == filtered("--basic-model loop_filter_v2"));
}
