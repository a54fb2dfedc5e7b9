// How `pelnet filter` chooses between the video filter and the others, and what it tells the user.
#include "cli/sandbox.hpp"
#include "command/io/writer.hpp"
#include "default_models.hpp"

namespace {

struct Clips : test::Sandbox {
  /// Four frames that differ, each with a tag of its own.
  void make(const std::string& name, pelnet::io::Layout layout) const {
    pelnet::io::Writer writer(path(name), pelnet::io::Container::y4m);
    for (int t = 0; t < 4; ++t) {
      pelnet::io::Frame frame = test::pattern({48, 32, layout, 8}, 1 + t);
      frame.tags.frame = " XFRAME=" + std::to_string(t);
      writer.write(frame);
    }
    writer.commit();
  }

  std::string filtered(const std::string& arguments) const {
    const test::Outcome outcome = run("pelnet filter -o - " + arguments);
    REQUIRE_OK(outcome);
    return outcome.out;
  }
};

}  // namespace

TEST_CASE_FIXTURE(Clips, "a clip gets the video filter, and a picture the in-loop filter") {
  make("clip.y4m", pelnet::io::Layout::yuv420);
  const std::string clip = filtered("clip.y4m --qp 40");
  CHECK((clip == filtered("clip.y4m --qp 40 --delay 2 --model " + default_model("video_filter"))));
  CHECK((clip == filtered("- --qp 40 --threads 2 <clip.y4m")));
  CHECK((clip != filtered("clip.y4m --qp 40 --delay 0")));
  CHECK((filtered("clip.y4m --qp 40 --strength 0") == read("clip.y4m")));

  // Each frame comes back with its own tags, in its own place.
  const std::string source = read("clip.y4m");
  REQUIRE(clip.size() == source.size());
  for (const char* tag : {"XFRAME=0", "XFRAME=1", "XFRAME=2", "XFRAME=3"})
    CHECK((source.find(tag) != std::string::npos && clip.find(tag) == source.find(tag)));

  write("picture.y4m", test::pattern({48, 32, pelnet::io::Layout::yuv420, 8}));
  CHECK((filtered("picture.y4m --qp 40") ==
         filtered("picture.y4m --qp 40 --model " + default_model("loop_filter"))));
}

TEST_CASE_FIXTURE(Clips, "without --qp, filter prints the QP that it found") {
  make("clip.y4m", pelnet::io::Layout::yuv444);
  write("picture.png", test::pattern({48, 32, pelnet::io::Layout::rgb, 8}));
  for (const std::string arguments :
       {"clip.y4m -o out.y4m", "clip.y4m -o out.y4m --model loop_filter_fast_v2",
        "picture.png -o out.png"}) {
    const test::Outcome outcome = run("pelnet filter " + arguments);
    REQUIRE_OK(outcome);
    CHECK(outcome.out.rfind("QP ", 0) == 0);
    CHECK(test::mentions(outcome.out, "estimated from the pixels"));
    CHECK(run("pelnet filter --qp 30 " + arguments).out.empty());
  }
  const test::Outcome piped = run("pelnet filter clip.y4m -o -");
  CHECK(piped.out.size() == read("clip.y4m").size());
  CHECK(test::mentions(piped.err, "estimated from the pixels"));
}

TEST_CASE_FIXTURE(Clips, "a pipe gets every frame before the damage, whatever the delay") {
  make("clip.y4m", pelnet::io::Layout::yuv420);
  write("cut.y4m", read("clip.y4m") + "FRAME\nabc");
  const test::Outcome outcome = run("pelnet filter cut.y4m -o - --qp 40 --delay 2");
  CHECK_ERROR(outcome, "frame 5 is cut short");
  CHECK((outcome.out == filtered("clip.y4m --qp 40 --delay 2")));
}

TEST_CASE_FIXTURE(Clips, "filter refuses what the video filter is not made for") {
  make("clip.y4m", pelnet::io::Layout::grey);
  const std::string filter = "pelnet filter clip.y4m -o out.y4m ";
  CHECK_ERROR(run(filter + "--delay 3"), "from 0 to 2");
  CHECK_ERROR(run(filter + "--delay 1 --model loop_filter_v2"), "--delay is for a video filter");
  CHECK_ERROR(run(filter + "--content depth --model video_filter"), "holes");
  CHECK_ERROR(run(filter + "--content depth"), "--qp is required");
}
