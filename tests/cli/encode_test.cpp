#include "sandbox.hpp"

using pelnet::io::Layout;

TEST_CASE("decode gives encode's reconstruction, and the report is true") {
  const test::Sandbox box;
  box.write("in.y4m", test::pattern({35, 19, Layout::yuv420, 10}), 3);
  const auto report = box.run(
      "pelnet encode in.y4m -o a.pel --qp 27 --tools geometric --recon r.y4m --map m.png --json");
  REQUIRE_OK(report);
  REQUIRE_OK(box.run("pelnet decode a.pel -o d.y4m"));
  CHECK(box.read("d.y4m") == box.read("r.y4m"));
  CHECK(report.number("frames") == 3);
  CHECK(report.number("bytes") == double(box.read("a.pel").size()));
  CHECK(report.number("psnr.y") ==
        doctest::Approx(box.run("pelnet compare in.y4m d.y4m --json").number("psnr.y"))
            .epsilon(0.01));
  CHECK(report.number("share.inter") > 0.5);
  CHECK(box.picture("m.png").format == pelnet::io::Format{35, 19, Layout::rgb, 8});

  const auto piped =
      box.run("pelnet encode - -o - --qp 27 --tools geometric < in.y4m | pelnet decode - -o -");
  CHECK(piped.out == box.read("d.y4m"));
}

TEST_CASE("tags, maxval and colour reach the decoded file") {
  const test::Sandbox box;
  const std::string y4m = "YUV4MPEG2 W2 H2 F30000:1001 Ip A4:3 C420mpeg2 XNOTE=kept\n";
  box.write("in.y4m", y4m + "FRAME\nabcdef");
  REQUIRE_OK(box.run("pelnet encode in.y4m -o a.pel && pelnet decode a.pel -o out.y4m"));
  CHECK(box.read("out.y4m").rfind(y4m, 0) == 0);

  box.write("in.pgm", "P2 2 1 400 17 400\n");
  REQUIRE_OK(box.run("pelnet encode in.pgm -o a.pel --qp 0 && pelnet decode a.pel -o out.pgm"));
  CHECK(box.picture("out.pgm").tags.maxval == 400);

  box.write("in.png", test::pattern({17, 9, Layout::rgb, 8}));
  REQUIRE_OK(box.run("pelnet encode in.png -o a.pel && pelnet decode a.pel -o out.png"));
  CHECK(box.picture("out.png").format == box.picture("in.png").format);

  box.write("full.y4m", test::pattern({17, 9, Layout::yuv422, 8}));
  const auto reduced = box.run("pelnet encode full.y4m -o a.pel && pelnet decode a.pel -o out.y4m");
  REQUIRE_OK(reduced);
  CHECK(test::mentions(reduced.err, "coded as 4:2:0"));
  CHECK(box.picture("out.y4m").format.layout == Layout::yuv420);
}

TEST_CASE("encode and decode name their errors and leave old files alone") {
  const test::Sandbox box;
  box.write("in.png", test::pattern({24, 24, Layout::grey, 8}));
  REQUIRE_OK(box.run("pelnet encode in.png -o a.pel"));
  box.write("cut.pel", box.read("a.pel").substr(0, 20));
  box.write("old", "old");
  CHECK_ERROR(box.run("pelnet decode cut.pel -o old"), "cut.pel: the stream is cut short");
  CHECK_ERROR(box.run("pelnet decode in.png -o old"), "not a pelnet stream");
  CHECK_ERROR(box.run("pelnet encode in.png -o old --tools geometric,magic"), "magic");
  CHECK_ERROR(box.run("pelnet encode in.png -o old --qp 60"), "0..51");
  CHECK_ERROR(box.run("pelnet encode in.png -o old --recon old"), "different files");
  CHECK_ERROR(box.run("pelnet encode in.png -o - --json"), "standard output");
  CHECK(box.read("old") == "old");
  CHECK(box.files() == "a.pel cut.pel in.png old");
}
