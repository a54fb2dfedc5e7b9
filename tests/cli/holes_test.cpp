// Resampling a depth map blends neither holes with depth nor objects with their background, and
// floats that samples cannot hold are named.
#include <cmath>
#include <cstring>
#include <set>

#include "cli/sandbox.hpp"

namespace {

using pelnet::io::Frame;

/// A box that casts a shadow of holes moves over a slope, by `shift` samples.
Frame box_and_shadow(int shift, int bit_depth = 16) {
  const int unit = bit_depth == 8 ? 16 : 1;
  Frame frame({128, 64, pelnet::io::Layout::grey, bit_depth});
  for (int y = 0; y < 64; ++y) {
    for (int x = 0; x < 128; ++x) {
      int depth = 2000 + 4 * x + 3 * y;
      if (y >= 16 && y < 48 && x - shift >= 30 && x - shift < 80) depth = x - shift < 40 ? 0 : 1000;
      frame.planes[0].view().at(x, y) = static_cast<std::uint16_t>(depth / unit);
    }
  }
  return frame;
}

int count_foreign_values(const Frame& frame, const Frame& first, const Frame& second) {
  std::set<int> known(first.planes[0].data.begin(), first.planes[0].data.end());
  known.insert(second.planes[0].data.begin(), second.planes[0].data.end());
  int count = 0;
  for (const int sample : frame.planes[0].data) count += known.count(sample) == 0 ? 1 : 0;
  return count;
}

/// Counts the samples that lie on another surface than the true one, or wrongly in a hole.
int count_misplaced(const Frame& frame, const Frame& truth) {
  int count = 0;
  for (std::size_t i = 0; i < truth.planes[0].data.size(); ++i) {
    const int expected = truth.planes[0].data[i];
    count += std::abs(frame.planes[0].data[i] - expected) > expected / 10 ? 1 : 0;
  }
  return count;
}

std::string pfm_of(const char* magic, int width, const std::vector<float>& values) {
  std::string bytes(values.size() * sizeof(float), '\0');
  std::memcpy(bytes.data(), values.data(), bytes.size());
  return std::string(magic) + "\n" + std::to_string(width) + " 1\n-1.0\n" + bytes;
}

}  // namespace

TEST_CASE_FIXTURE(test::Sandbox, "interpolated depth has only holes and depths of the scene") {
  for (const int bit_depth : {16, 12, 8}) {
    INFO(bit_depth, " bits");
    const Frame first = box_and_shadow(0, bit_depth);
    const Frame second = box_and_shadow(8, bit_depth);
    write("a.pgm", first);
    write("b.pgm", second);
    const std::string content = bit_depth == 16 ? "" : " --content depth";
    REQUIRE_OK(run("pelnet interpolate a.pgm b.pgm -o middle.pgm" + content));
    const Frame middle = picture("middle.pgm");
    CHECK(count_foreign_values(middle, first, second) == 0);
    // A copy of either input has 384 such samples.
    CHECK(count_misplaced(middle, box_and_shadow(4, bit_depth)) < 130);
    REQUIRE_OK(run("cat a.pgm b.pgm | pelnet interpolate - -o clip.pgm" + content));
    CHECK(read("clip.pgm") == read("a.pgm") + read("middle.pgm") + read("b.pgm"));
    REQUIRE_OK(run("pelnet interpolate a.pgm a.pgm -o still.pgm" + content));
    CHECK(read("still.pgm") == read("a.pgm"));
    for (const std::string command :
         {"interpolate a.pgm b.pgm", "filter a.pgm --qp 30", "filter clip.pgm --qp 30"}) {
      const std::string line = "pelnet " + command + " -o out.pgm";
      CHECK(test::mentions(run(line).err, "look like holes") == (bit_depth < 16));
      CHECK(run(line + " --content picture").err.empty());
    }
  }
  write("none.png", Frame({9, 7, pelnet::io::Layout::grey, 16}));
  REQUIRE_OK(run("pelnet interpolate none.png none.png -o out.png"));
  CHECK(read("out.png") == read("none.png"));
}

TEST_CASE_FIXTURE(test::Sandbox, "projected depth has only holes and depths of the scene") {
  const Frame erp = box_and_shadow(0);
  write("erp.png", erp);
  REQUIRE_OK(
      run("pelnet project erp.png -o ssp.png --face 64 && "
          "pelnet project ssp.png -o back.png --width 128"));
  CHECK(count_foreign_values(picture("ssp.png"), erp, erp) == 0);
  CHECK(count_foreign_values(picture("back.png"), erp, erp) == 0);
  CHECK(count_misplaced(picture("back.png"), erp) == 0);
  REQUIRE_OK(run("pelnet project erp.png -o blended.png --content picture"));
  CHECK(count_foreign_values(picture("blended.png"), erp, erp) > 100);
  CHECK(test::mentions(run("pelnet encode erp.png -o a.pel").err, "--keep-holes"));
}

TEST_CASE_FIXTURE(test::Sandbox, "floats that samples cannot hold are named") {
  write("negative.pfm", pfm_of("Pf", 2, {-10, -20}));
  for (const std::string command :
       {"compare negative.pfm negative.pfm --float-scale 256", "encode negative.pfm -o a.pel",
        "filter negative.pfm --qp 20 -o a.png", "project negative.pfm -o a.png"}) {
    CHECK_ERROR(run("pelnet " + command), "negative.pfm: has only negative values");
  }
  const auto warning_for = [&](const std::string& file) {
    write("a.pfm", file);
    const test::Outcome outcome = run("pelnet compare a.pfm a.pfm --float-scale 10");
    CHECK(outcome.ok());
    return outcome.err;
  };
  CHECK(test::mentions(warning_for(pfm_of("Pf", 2, {-1, 20})), "negative values are lost"));
  CHECK(test::mentions(warning_for(pfm_of("PF", 1, {1, -1, 1})), "negative values are lost"));
  CHECK(test::mentions(warning_for(pfm_of("PF", 1, {1, HUGE_VALF, 1})), "infinite and NaN"));
  CHECK(test::mentions(warning_for(pfm_of("Pf", 2, {0.01F, 20})), "round to 0, which is a hole"));
  CHECK(warning_for(pfm_of("Pf", 4, {HUGE_VALF, -HUGE_VALF, -0.0F, 20})).empty());
}
