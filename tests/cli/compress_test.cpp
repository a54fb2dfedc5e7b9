// pelnet compress and decompress.
#include "cli/sandbox.hpp"

using pelnet::io::Layout;

TEST_CASE_FIXTURE(test::Sandbox, "every shipped image codec, found again by its hash") {
  write("in.png", test::pattern({17, 33, Layout::rgb}));
  for (const std::string name :
       {"codec", "shallow_gdn", "densenet", "densenet_residual", "codec_v2", "shallow_gdn_v2",
        "densenet_v2", "densenet_residual_v2"}) {
    INFO(name);
    const auto report =
        run("pelnet compress in.png -o a.pli --quality 6 --model image_" + name +
            " && pelnet decompress a.pli -o out.png && pelnet compare in.png out.png --json");
    REQUIRE_OK(report);
    CHECK(report.number("psnr.all") > 27);
  }
}

TEST_CASE_FIXTURE(test::Sandbox,
                  "grey stays grey through pipes, and what would be lost is refused") {
  write("grey.pgm", test::pattern({1, 1}));
  const std::string tiny = " --model " + test::source_path("tests/data/tiny_codec.json");
  REQUIRE_OK(run("pelnet compress - -o - <grey.pgm" + tiny +
                 " | tee a.pli | pelnet decompress - -o b.png" + tiny));
  CHECK((picture("b.png").format == picture("grey.pgm").format));
  CHECK_ERROR(run("pelnet decompress a.pli -o c.png"), "a.pli: its model is not among the shipped");
  CHECK_ERROR(run("head -c 21 a.pli | pelnet decompress - -o c.png"), "damaged or cut short");
  CHECK_ERROR(run("pelnet decompress grey.pgm -o c.png"), "not a compressed pelnet picture");

  write("deep.png", test::pattern({4, 4, Layout::grey, 16}));
  pelnet::io::Frame clear = test::pattern({4, 4, Layout::rgb});
  clear.alpha = pelnet::io::Samples(4, 4, 9);
  write("clear.png", clear);
  CHECK_ERROR(run("pelnet compress deep.png -o c.pli" + tiny), "deep.png: has 16-bit samples");
  CHECK_ERROR(run("pelnet compress clear.png -o c.pli" + tiny), "clear.png: has transparency");
  CHECK_ERROR(run("pelnet compress grey.pgm -o c.pli --quality 0"), "--quality");
  CHECK_ERROR(run("pelnet compress grey.pgm -o c.pli --quality 10"), "quality 10 is outside 1..9");
  CHECK_ERROR(run("pelnet compress grey.pgm -o c.pli --quality 7" + tiny), "outside 1..6");
  CHECK(files() == "a.pli b.png clear.png deep.png grey.pgm");
}

TEST_CASE_FIXTURE(test::Sandbox, "compress takes a size, and knows its model's qualities") {
  write("in.png", test::pattern({160, 120, Layout::rgb}));
  REQUIRE_OK(
      run("pelnet compress in.png -o a.pli --bytes 3000 && pelnet decompress a.pli -o a.png"));
  CHECK((read("a.pli").size() > 2940 && read("a.pli").size() <= 3000));
  CHECK_ERROR(run("pelnet compress in.png -o b.pli --bytes 30"), "30 bytes cannot hold");
  CHECK_ERROR(run("pelnet compress in.png -o b.pli --bytes 900 -q 3"), "give only one");
  CHECK_ERROR(run("pelnet compress in.png -o b.pli -q 16"), "1..9, the range of image_codec_v2");
  CHECK_FALSE(test::mentions(run("pelnet compress --help").out, "..15"));

  write("map.png", test::pattern({64, 48, Layout::grey, 16}));
  REQUIRE_OK(run("pelnet compress map.png -o five.pld --max-error 500"));
  const std::size_t size = read("five.pld").size();
  const test::Outcome sized =
      run("pelnet compress map.png -o a.pld --bytes " + std::to_string(size));
  REQUIRE(sized.out.substr(0, 10) == "max error ");
  const int bound = std::stoi(sized.out.substr(10));
  CHECK((bound > 400 && bound < 600 && read("a.pld").size() <= size));
  CHECK(run("pelnet compare map.png a.pld --json").number("max_difference") <= bound);
  CHECK(run("pelnet compress map.png -o a.pld --bytes 100000").out == "max error 0\n");
  CHECK_ERROR(run("pelnet compress map.png -o a.pld --bytes 9"), "at any bound");
}
