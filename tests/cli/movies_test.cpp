// A movie through `pelnet filter`: directly, and by the pipe in the manual.
#include "cli/sandbox.hpp"

namespace {

#ifdef PELNET_MOVIES
const test::Needs needs_movies = test::needs_program("ffprobe");
#else
const test::Needs needs_movies{"libavformat", false};
#endif

struct Movies : test::Sandbox {
  /// Eight frames at a varying rate, in BT.709, with sound.
  void make(const std::string& name, const std::string& coding) const {
    REQUIRE_OK(
        run("ffmpeg -y -f lavfi -i testsrc2=s=64x48:r=10:d=0.8 -f lavfi -i sine=d=1 "
            "-vf settb=1/1000,setpts=N*40+N*N*7 -fps_mode passthrough -enc_time_base:v 1/1000 "
            "-colorspace bt709 -color_primaries bt709 -color_trc bt709 -color_range tv -metadata "
            "title=kept " +
            coding + " " + name));
  }

  std::string probe(const std::string& name, const std::string& entries) const {
    const test::Outcome outcome =
        run("ffprobe -v error -of csv -select_streams v -show_entries " + entries + " " + name);
    REQUIRE_OK(outcome);
    return outcome.out;
  }

  /// All that must not change.
  std::string surroundings(const std::string& name) const {
    return probe(name,
                 "stream=pix_fmt,color_range,color_space,color_transfer,color_primaries:format_"
                 "tags=title") +
           probe(name + " | cut -d, -f2 | grep . | sort -n", "packet=pts_time") +
           run("ffmpeg -i " + name + " -map 0:a -c copy -f md5 -").out;
  }

  std::string samples(const std::string& name) const {
    return run("ffmpeg -i " + name + " -fps_mode passthrough -an -f rawvideo -").out;
  }
};

}  // namespace

TEST_CASE_FIXTURE(Movies,
                  "a movie keeps its times, colours and sound, and loses no more" * needs_movies) {
  for (const auto& [name, coding] :
       {std::pair<std::string, const char*>{"mkv",
                                            "-pix_fmt yuv420p10le -c:v libx264 -qp 42 -c:a flac"},
        {"mp4", "-pix_fmt yuv420p -c:v libx264 -qp 30"}}) {
    make("in." + name, coding);
    REQUIRE_OK(
        run("e=" + name + "; pelnet filter in.$e -o out.$e && pelnet filter in.$e -o out.yuv"));
    CHECK(surroundings("out." + name) == surroundings("in." + name));
    CHECK((samples("out." + name) == read("out.yuv")));
    CHECK(read("out.yuv").size() == samples("in." + name).size());
    CHECK((read("out.yuv") != samples("in." + name)));
  }
  REQUIRE_OK(run("pelnet filter in.mp4 -o lossy.mkv --encoder libx264:crf=30"));
  CHECK(read("lossy.mkv").size() < read("out.mp4").size());
  CHECK_ERROR(run("pelnet filter in.mp4 -o b.mkv --encoder x264:crf=30"), "it has 'libx264'");
  CHECK_ERROR(run("pelnet filter in.mp4 -o b.mkv --encoder libx264:crv=30"), "no option 'crv'");
  CHECK_ERROR(run("head -c 300 in.mp4 >cut.mp4; pelnet filter cut.mp4 -o b.mkv"),
              "cut.mp4: cannot read the movie");
  CHECK_ERROR(run("ulimit -f 8; pelnet filter in.mkv -o b.mkv"), "b.mkv: cannot write");
  CHECK(files() == "cut.mp4 in.mkv in.mp4 lossy.mkv out.mkv out.mp4 out.yuv");
}

TEST_CASE_FIXTURE(Movies, "each frame's QP comes from the stream" * needs_movies) {
  // In 10 bits, the QP of x264 includes the offset for them.
  for (const std::string format : {"yuv420p -qp 35", "yuv420p10le -qp 47"}) {
    make("in.mkv", "-c:v libx264 -x264-params ipratio=1:pbratio=1 -pix_fmt " + format);
    const std::string filter = "pelnet filter --model loop_filter_v2 -o - ";
    const test::Outcome own = run(filter + "in.mkv");
    CHECK(test::mentions(own.err, "\nQP 35, from the stream\n"));
    CHECK((own.out == run(filter + "- --qp 35 <in.mkv").out));
    CHECK((own.out != run(filter + "in.mkv --qp 34").out));
  }
  make("rgb.mkv", "-c:v ffv1 -pix_fmt bgr0");
  CHECK(test::mentions(run("pelnet filter rgb.mkv -o out.mkv").out, "estimated from the pixels"));
  REQUIRE_OK(run("pelnet filter rgb.mkv -o out.mkv --qp 0"));
  CHECK(run("pelnet compare rgb.mkv out.mkv --json").number("max_difference") == 0);
}

TEST_CASE_FIXTURE(Movies, "MPEG-2's QP is raised for the video filter alone" * needs_movies) {
  REQUIRE_OK(run("ffmpeg -f lavfi -i testsrc2=s=192x128:r=25:d=0.3 -c:v mpeg2video -q:v 16 in.ts"));
  const auto qp_for = [&](const std::string& model) {
    return std::stoi(run("pelnet filter in.ts -o out.y4m --model " + model).out.substr(3));
  };
  CHECK(qp_for("loop_filter_v2") == 34);
  CHECK(qp_for("video_filter_fast") >= 37);
}

TEST_CASE_FIXTURE(Movies, "frames that only copy a fine key frame lose nothing" * needs_movies) {
  write("picture.y4m", test::pattern({256, 128, pelnet::io::Layout::yuv420, 8}));
  // The key frame is coded at QP 12. The others state QP 42, and either stand still or pan.
  for (const std::string speed : {"0", "2"}) {
    INFO("speed ", speed);
    REQUIRE_OK(run("ffmpeg -y -i picture.y4m -vf loop=11:1,crop=192:128:n*" + speed +
                   ":0 -f yuv4mpegpipe source.y4m && ffmpeg -y -i source.y4m -c:v libx264 -qp 42 "
                   "-bf 0 -x264-params ipratio=32 in.mkv"));
    const double before = run("pelnet compare source.y4m in.mkv --json").number("psnr.y");
    for (const std::string model : {"video_filter", "video_filter_fast"}) {
      REQUIRE_OK(run("pelnet filter in.mkv -o out.y4m --model " + model));
      CHECK(run("pelnet compare source.y4m out.y4m --json").number("psnr.y") > before - 0.05);
    }
  }
}

TEST_CASE_FIXTURE(Movies, "the manual's pipe does the same" * test::needs_program("ffprobe")) {
  const test::Outcome pipe = run("sed -n '/^matrix=/,/^```/p' " +
                                 test::source_path("docs/guides/movies.md") + " | grep -v '```'");
  REQUIRE_OK(pipe);
  for (const std::string format : {"yuv420p", "yuv420p10le"}) {
    make("in.mkv", "-c:v libx264 -qp 37 -c:a flac -pix_fmt " + format);
    REQUIRE_OK(run("rm -f out.mkv; " + pipe.out));
    CHECK(surroundings("out.mkv") == surroundings("in.mkv"));
    write("decoded.yuv", samples("in.mkv"));
    CHECK((samples("out.mkv") ==
           run("pelnet filter decoded.yuv --size 64x48 --qp 32 -o - --format " + format).out));
  }
}
