// Files as cameras and phones write them.
#include "cli/sandbox.hpp"

using namespace pelnet::io;
using namespace std::string_literals;

namespace {

struct Photo : test::Sandbox {
  Photo() {
    write("a.png", test::pattern({24, 16, Layout::rgb}));
    REQUIRE_OK(run("ffmpeg -i a.png a.jpg && ffmpeg -i a.png -s 8x8 small.jpg"));
    jpeg = read("a.jpg");
  }

  /// The JPEG with further segments after its start marker.
  std::string with(const std::string& segments) const {
    return jpeg.substr(0, 2) + segments + jpeg.substr(2);
  }

  static std::string segment(char code, const std::string& data) {
    const std::size_t length = data.size() + 2;
    return std::string{'\xff', code, char(length >> 8), char(length)} + data;
  }

  std::string jpeg;
  const std::string copy = "pelnet filter --qp 0 --model loop_filter_fast_v2 ";
};

}  // namespace

TEST_CASE_FIXTURE(Photo, "every Exif orientation gives what viewers show" *
                             test::needs_program("ffmpeg")) {
  const Frame stored = picture("a.jpg");
  // Where the upright picture's first sample, and the one to its right, are stored.
  const int places[8][4] = {{0, 0, 1, 0}, {23, 0, 22, 0}, {23, 15, 22, 15}, {0, 15, 1, 15},
                            {0, 0, 0, 1}, {0, 15, 0, 14}, {23, 15, 23, 14}, {23, 0, 23, 1}};
  for (char way = 1; way <= 8; ++way) {
    const std::string little = "II*\0\x08\0\0\0\1\0\x12\1\3\0\1\0\0\0"s + way + "\0\0\0"s;
    const std::string big = "MM\0*\0\0\0\x08\0\1\1\x12\0\3\0\0\0\1\0"s + way + "\0\0"s;
    // With a thumbnail, whose end marker is not the picture's.
    write("b.jpg",
          with(segment('\xe1', "Exif\0\0"s + (way % 2 == 0 ? little : big) + read("small.jpg"))));
    const Frame upright = picture("b.jpg");
    CHECK(upright.format.width == (way >= 5 ? 16 : 24));
    const int* const at = places[way - 1];
    for (int p = 0; p < 3; ++p) {
      CHECK(upright.planes[p].data[0] == stored.planes[p].view().at(at[0], at[1]));
      CHECK(upright.planes[p].data[1] == stored.planes[p].view().at(at[2], at[3]));
    }
  }
}

TEST_CASE_FIXTURE(Photo, "a colour profile is carried over, or its loss is named" *
                             test::needs_program("ffmpeg")) {
  write("b.jpg", with(segment('\xe2', "ICC_PROFILE\0\2\2second"s) +
                      segment('\xe2', "ICC_PROFILE\0\1\2first "s)));
  CHECK(picture("b.jpg").tags.profile == "first second");
  CHECK(run(copy + "b.jpg -o b.png && " + copy + "b.png -o c.png").err.empty());
  REQUIRE(picture("c.png").tags.chunks.size() == 1);
  CHECK(picture("c.png").tags.chunks[0].type == "iCCP");
  CHECK((read("c.png") == read("b.png")));
  for (const std::string& command :
       {copy + "c.png -o c.ppm", copy + "b.jpg -o c.y4m", "pelnet encode b.jpg -o c.pel"s,
        "pelnet compress c.png -o c.pli"s}) {
    const test::Outcome outcome = run(command);
    REQUIRE_OK(outcome);
    CHECK(test::mentions(outcome.err, "cannot hold the picture's colour profile"));
  }
}

TEST_CASE_FIXTURE(Photo, "a scan header that libjpeg only warns of is read" *
                             test::needs_program("ffmpeg")) {
  std::string odd = jpeg;
  odd[odd.find("\xff\xda") + 12] = 0;  // the last coefficient, which is always 63
  write("b.jpg", odd);
  CHECK(test::same_samples(picture("b.jpg"), picture("a.jpg")));
}

TEST_CASE_FIXTURE(Photo, "pictures in a row are frames, unless they belong to the first" *
                             test::needs_program("ffmpeg")) {
  write("clip.mjpeg", jpeg + jpeg + "\0\0\0"s + jpeg);
  CHECK(
      run(copy + "- -o c.y4m <clip.mjpeg && pelnet compare c.y4m c.y4m --json").number("frames") ==
      3);
  write("gain.jpg", with(segment('\xe2', "MPF\0"s)) + jpeg);
  write("thumbnail.jpg", jpeg + read("small.jpg"));
  write("motion.jpg", jpeg +
                          "\0\0\0\x18"
                          "ftypmp42"s);
  for (const char* name : {"gain.jpg", "thumbnail.jpg", "motion.jpg"})
    CHECK(test::same_samples(picture(name), picture("a.jpg")));
  REQUIRE_OK(run("ffmpeg -i c.y4m -vf hue=h=40*n -f apng moving.png"));
  CHECK_ERROR(run(copy + "moving.png -o d.y4m"), "animated PNG of 3 frames");
}
