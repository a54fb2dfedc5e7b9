// Defaults are the newest generation, and decoders find any generation by its hash.
#include <filesystem>
#include <fstream>

#include "cli/sandbox.hpp"
#include "default_models.hpp"

TEST_CASE("each default is shipped, and no later generation of it is") {
  const auto shipped = [](const std::string& name) {
    return std::filesystem::exists(test::source_path("weights/" + name + ".safetensors"));
  };
  std::ifstream list(test::source_path("weights/defaults.txt"));
  int count = 0;
  for (std::string name; std::getline(list, name);) {
    if (name[0] == '#') continue;
    const std::size_t mark = name.rfind("_v");
    const std::string family = name.substr(0, mark);
    const int generation = mark == std::string::npos ? 1 : std::stoi(name.substr(mark + 2));
    INFO(name);
    CHECK(default_model(family) == name);
    CHECK(shipped(name));
    CHECK_FALSE(shipped(family + "_v" + std::to_string(generation + 1)));
    ++count;
  }
  CHECK(count >= 14);
}

TEST_CASE("decoders find a model of any name by its hash, and say when there is none") {
  const test::Sandbox box;
  box.write("clip.y4m", test::pattern({24, 16, pelnet::io::Layout::yuv420, 8}), 3);
  box.write("picture.png", test::pattern({24, 16, pelnet::io::Layout::rgb, 8}));
  // A further attribute gives each a hash of its own, as retraining would.
  REQUIRE_OK(box.run(R"(mkdir later
      for name in depth_published_8 loop_filter_fast interpolate image_shallow_gdn depth_contexts; do
        pelnet inspect $name -o - | sed 's/"attributes": {/&"later":1,/' > edited.json &&
        pelnet inspect edited.json -o later/z_$name.safetensors || exit
      done)"));
  const std::string later = "PELNET_WEIGHTS=later pelnet ";
  for (const char* tool : {"attention --model z_depth_published_8 --model depth_extended_4",
                           "filter --model z_loop_filter_fast", "virtual --model z_interpolate",
                           "contexts --model z_depth_contexts"}) {
    INFO(std::string(tool));
    REQUIRE_OK(box.run(later + "encode clip.y4m -o a.pel --recon a.y4m --tools " + tool));
    REQUIRE_OK(box.run(later + "decode a.pel -o b.y4m"));
    CHECK(box.read("a.y4m") == box.read("b.y4m"));
    CHECK_ERROR(box.run("pelnet decode a.pel -o b.y4m"), "give it with --model");
  }
  REQUIRE_OK(box.run(later + "compress picture.png -o a.pli --model z_image_shallow_gdn"));
  REQUIRE_OK(box.run(later + "decompress a.pli -o b.png"));
  CHECK_ERROR(box.run("pelnet decompress a.pli -o b.png"), "give it with --model");
}
