// embed-loop: the filter with stock libvpx and libaom. Encoder and decoder are separate processes,
// and the decoder fails unless its samples have the digest that the encoder's had.
#include "cli/sandbox.hpp"
#include "support/pictures.hpp"

namespace {

#if defined(HOST_HAS_VP9)
constexpr bool has_vp9 = true;
#else
constexpr bool has_vp9 = false;
#endif
#if defined(HOST_HAS_AV1)
constexpr bool has_av1 = true;
#else
constexpr bool has_av1 = false;
#endif
constexpr test::Needs needs_vp9{"libvpx-dev", has_vp9}, needs_av1{"libaom-dev", has_av1};

/// The texture, moving out over the right and bottom edges.
std::string moving_clip(int width, int height, int bit_depth, int frames) {
  std::string clip = "YUV4MPEG2 W" + std::to_string(width) + " H" + std::to_string(height) +
                     " F30:1 C420" + (bit_depth > 8 ? "p10\n" : "\n");
  for (int t = 0; t < frames; ++t) {
    const test::Image<std::uint16_t> image(width, height, 1, 1, bit_depth);
    image.paint(-2 * t, -t);
    clip += "FRAME\n";
    image.each([&](int, int, int, std::uint16_t sample) {
      clip += static_cast<char>(sample);
      if (bit_depth > 8) clip += static_cast<char>(sample >> 8);
    });
  }
  return clip;
}

void check_stock_codec(const std::string& codec) {
  const test::Sandbox box;
  const std::string host = "embed-loop " + codec;
  const auto round_trip = [&](const std::string& mode, int quantizer) {
    REQUIRE_OK(box.run(host + " encode in.y4m " + mode + " " + std::to_string(quantizer) + " " +
                       mode + " && " + host + " decode " + mode + " " + mode + ".y4m"));
    const std::string in = box.read("in.y4m"), out = box.read(mode + ".y4m");
    CHECK((out.size() == in.size() && out.substr(0, 30) == in.substr(0, 30)));
    return box.run("pelnet compare in.y4m --no-ms-ssim --json " + mode + ".y4m").number("psnr.y");
  };
  // Other references lead to other coding decisions, which move one short stream's PSNR either way.
  const auto mean_psnr = [&](const std::string& mode) {
    return (round_trip(mode, 36) + round_trip(mode, 44) + round_trip(mode, 52)) / 3;
  };
  for (const int bit_depth : {8, 10}) {
    INFO(bit_depth, " bits");
    for (const pelnet::Size size : {pelnet::Size{1, 1}, {9, 70}, {64, 16}}) {
      box.write("in.y4m", moving_clip(size.width, size.height, bit_depth, 4));
      CHECK(round_trip("loop", 44) > 25);
    }
    box.write("in.y4m", moving_clip(131, 75, bit_depth, 6));
    const double none = mean_psnr("none"), post = mean_psnr("post"), loop = mean_psnr("loop");
    CHECK(post > none + 0.05);
    CHECK(loop > none + 0.05);
    CHECK(box.read("loop.y4m") != box.read("post.y4m"));
  }

  const std::string released = test::source_path("tests/released/0.2.0/streams/" + codec);
  REQUIRE_OK(box.run(host + " decode '" + released + "_post.pls' released.y4m"));
  REQUIRE_OK(box.run(host + " decode '" + released + "_loop.pls' released.y4m"));

  const std::string stream = box.read("loop"), decoded = box.read("loop.y4m");
  const auto decode = [&](const std::string& bytes) {
    box.write("bad", bytes);
    return box.run(host + " decode bad loop.y4m");
  };
  const auto with = [&](std::size_t at, int byte) {
    return stream.substr(0, at) + static_cast<char>(byte) + stream.substr(at + 1);
  };
  constexpr std::size_t codec_at = 4, mode_at = 5, hash_at = 7;
  CHECK_ERROR(decode(with(mode_at, 1)), "differ from the encoder's");  // the references do matter
  CHECK_ERROR(decode(with(hash_at, stream[hash_at] ^ 1)),
              "a model that this program does not hold");
  CHECK_ERROR(decode(with(codec_at, stream[codec_at] ^ 1)), "the stream is ");
  CHECK_ERROR(decode(stream.substr(0, stream.size() / 2)), "cut short");
  CHECK_ERROR(decode(decoded), "no stream of embed-loop");
  CHECK(box.read("loop.y4m") == decoded);
  CHECK_FALSE(test::mentions(box.files(), ".embed-loop"));
  CHECK_ERROR(box.run(host + " decode loop out.y4m --max-pixels 9824"), "131x75 has more than");
  CHECK(box.run(host + " decode loop out.y4m --max-pixels 9825").ok());
  CHECK_ERROR(box.run(host + " decode loop out.png"), "cannot write .png; use .y4m");
  CHECK_ERROR(box.run(host + " encode in.y4m out.IVF 30 none"), "cannot write .ivf; use .pls");

  box.write("444.y4m", "YUV4MPEG2 W8 H8 C444\n");
  CHECK_ERROR(box.run(host + " encode 444.y4m out 30 loop"), "C444");
  box.write("cut.y4m", decoded.substr(0, 900));
  CHECK_ERROR(box.run(host + " encode cut.y4m out 30 loop"), "cut short");
  CHECK_ERROR(box.run(host + " encode in.y4m out 64 loop"), "0 to 63");
  CHECK_ERROR(box.run(host + " encode in.y4m out 30 both"), "'both'");
}

constexpr test::Needs needs_either{"libvpx-dev or libaom-dev", has_vp9 || has_av1};
const std::string any_host = has_vp9 ? "embed-loop vp9" : "embed-loop av1";

}  // namespace

TEST_CASE_FIXTURE(test::Sandbox,
                  "embed-loop leaves no file behind and harms no other" * needs_either) {
  write("in.y4m", moving_clip(16, 16, 8, 1));
  for (const char* name : {"out.pls", "out.pls.part", ".embed-loop-0"}) write(name, "mine");
  // The program waits on the pipe, with its output open, until the signal comes.
  const test::Outcome stopped = run("mkfifo pipe; " + any_host +
                                    " encode pipe out.pls 30 none & exec 3>pipe; "
                                    "until [ -e .embed-loop-1 ] || ! kill -0 $!; do sleep 0.05; "
                                    "done; sleep 0.1; kill $!; wait $!");
  CHECK(stopped.exit_code == 128 + 15);
  CHECK(read("out.pls") == "mine");
  REQUIRE_OK(run(any_host + " encode in.y4m out.pls 30 none"));
  CHECK(files() == ".embed-loop-0 in.y4m out.pls out.pls.part pipe");
  CHECK(read("out.pls.part") + read(".embed-loop-0") == "minemine");
}

TEST_CASE_FIXTURE(test::Sandbox, "embed-loop takes no memory for a header alone" * needs_either) {
  using namespace std::string_literals;
  const std::string header = "PLS\1"s + (has_vp9 ? '\0' : '\1') + "\0\x1e\0\x0dW16384 H16384"s;
  write("cut.pls", header);
  write("junk.pls", header + "\4junk");
  write("cut.y4m", "YUV4MPEG2 W16384 H16384\nFRAME\n");
  // The libraries reserve, but do not touch, 400 MB for a picture. Sanitizers take no cap.
  const bool sanitized = !run("ulimit -v 700000; pelnet --version").ok();
  const std::string capped = (sanitized ? "" : "ulimit -v 700000; ") + any_host;
  CHECK_ERROR(run(capped + " decode cut.pls out.y4m"), "cut short");
  CHECK_ERROR(run(capped + " decode junk.pls out.y4m"), "embed-loop: lib");
  CHECK_ERROR(run(capped + " encode cut.y4m out.pls 30 loop"), "cut short");
  if (!has_vp9) return;
  // This is the start of a key frame of that size.
  write("key.pls", header + "\x0a\x82\x49\x83\x42\x23\xff\xf3\xff\xf7\0"s);
  CHECK_ERROR(run(capped + " decode key.pls out.y4m"), "too little data");
  write("flat.y4m", "YUV4MPEG2 W1024 H1024\nFRAME\n" + std::string(1024 * 1536, '\x80'));
  CHECK(run(any_host + " encode flat.y4m a.pls 63 none && " + any_host + " decode a.pls out.y4m")
            .ok());
}

TEST_CASE("the decoder matches the encoder with the filter in VP9's loop" * needs_vp9) {
  check_stock_codec("vp9");
}

TEST_CASE("the decoder matches the encoder with the filter in AV1's loop" * needs_av1) {
  check_stock_codec("av1");
}
