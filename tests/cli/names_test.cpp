// An output's name never lies about its format.
#include "cli/sandbox.hpp"

using pelnet::io::Layout;

TEST_CASE_FIXTURE(test::Sandbox, "no output takes the name of another format") {
  write("in.png", test::pattern({16, 16, Layout::rgb}));
  write("map.png", test::pattern({16, 16, Layout::grey, 16}));
  write("in.raw", std::string(8 * 8 * 4, '\0'));
  REQUIRE_OK(
      run("pelnet encode map.png -o a.pel && pelnet compress in.png -o a.pli && "
          "pelnet compress map.png -o a.pld"));
  const std::string before = files();
  const std::string network = test::source_path("tests/data/all_operators.json");
  const std::pair<std::string, std::vector<std::string>> refused[] = {
      {"decode a.pel -o", {"npy", "NPZ", "tiff", "pfm", "txt", "pli", "png.gz", "ply", "mkv"}},
      {"decompress a.pli -o", {"npy", "jpg", "tga", "pel"}},
      {"decompress a.pld -o", {"npz", "csv", "exr", "pld"}},
      {"filter in.png --qp 30 -o", {"npy", "j2k", "rgb", "apng"}},
      {"inspect loop_filter_fast -o", {"npz", "pt"}},
      {"interpolate in.png in.png -o", {"pdf"}},
      {"project in.png -o out.png --mask", {"npy"}},
      {"encode in.png -o", {"png", "y4m", "pli", "pld", "hevc", "266", "mp4"}},
      {"encode in.png -o out.pel --recon", {"npy"}},
      {"compress in.png -o", {"png", "jpg", "pel", "zip"}},
      {"compress map.png -o", {"png", "npy", "pel", "rvl"}},
      {"infer '" + network + "' in.raw --size 8x8 -o", {"npy", "png", "json"}}};
  for (const auto& [command, extensions] : refused) {
    for (const std::string& extension : extensions) {
      std::string line = "pelnet " + command;
      line.append(" out.").append(extension);
      INFO(line);
      CHECK_ERROR(run(line), "cannot write .");
    }
  }
  CHECK(files() == before);
}

TEST_CASE_FIXTURE(test::Sandbox, "a name that claims no known format gets the input's") {
  write("in.png", test::pattern({16, 16, Layout::rgb}));
  for (const std::string name : {"out", "out.tmp", "out.001"}) {
    const test::Outcome outcome = run("pelnet filter in.png --qp 30 -o " + name);
    CHECK((outcome.ok() && outcome.err.empty()));
    CHECK(read(name).substr(1, 3) == "PNG");
  }
  const test::Outcome unknown = run("pelnet filter in.png --qp 30 -o out.wbmp");
  CHECK(unknown.ok());
  CHECK(test::mentions(unknown.err,
                       "out.wbmp: .wbmp is no format that pelnet knows; it is written as PNG"));
}

TEST_CASE_FIXTURE(test::Sandbox, "a PGM is grey and a PPM is RGB") {
  write("colour.png", test::pattern({16, 16, Layout::rgb}));
  write("grey.png", test::pattern({16, 16}));
  CHECK_ERROR(run("pelnet filter colour.png --qp 30 -o out.pgm"), "a PGM is grey");
  REQUIRE_OK(run("pelnet filter grey.png --qp 30 --strength 0 -o out.ppm"));
  CHECK(read("out.ppm").substr(0, 2) == "P6");
  CHECK(test::same_samples(picture("out.ppm"), picture("grey.png")));
}

TEST_CASE_FIXTURE(test::Sandbox, "a stream in the wrong place names the command that decodes it") {
  write("in.png", test::pattern({16, 16}));
  REQUIRE_OK(run("pelnet encode in.png -o a.pel && pelnet compress in.png -o a.pli"));
  CHECK_ERROR(run("pelnet filter a.pel -o out.png"), "`pelnet decode` decodes it");
  CHECK_ERROR(run("pelnet decompress a.pel -o out.png"), "`pelnet decode` decodes it");
  CHECK_ERROR(run("pelnet decode a.pli -o out.png"), "`pelnet decompress` decodes it");
}
