// Files past the stated limits, or tiny ones that claim a huge picture, need little time or memory.
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/sandbox.hpp"
#include "pelnet/tools/image_codec/stream.hpp"

namespace {

struct Capped : test::Sandbox {
  bool sanitized() const { return !run("ulimit -v 2000000; pelnet --version").ok(); }

  /// Returns the most memory that a shell line's processes touch.
  long peak_megabytes(const std::string& line) const {
    const pid_t child = fork();
    if (child == 0) _exit(run(line).exit_code);
    rusage usage{};
    int status = 0;
    REQUIRE(wait4(child, &status, 0, &usage) == child);
#ifdef __APPLE__
    return usage.ru_maxrss >> 20;
#else
    return usage.ru_maxrss >> 10;
#endif
  }

  /// Sanitizers reserve more address space than any cap. The time is the processor's, not the
  /// clock's.
  test::Outcome pelnet(const std::string& arguments) const {
    return run((sanitized() ? "pelnet " : "ulimit -v 2000000; ulimit -t 2; pelnet ") + arguments);
  }

  static std::string model(int layers, const std::string& keys) {
    std::string text =
        R"({"format": "pelnet", "version": 1, "name": "a", "tool": "network", "tensors": {},
                           "layers": [{"name": "0", "op": "input", "channels": 4096})";
    for (int i = 1; i < layers; ++i)
      text += R"(, {"inputs": ["0"], "channels": 4096, "name": ")" + std::to_string(i) + "\", " +
              keys + "}";
    return text + "]}";
  }
};

}  // namespace

TEST_CASE_FIXTURE(Capped, "pictures and streams that claim too much") {
  write("a.pgm", "P5 16384 16384 65535\n123456789");
  write("b.pgm", "P5 16385 16384 255\n");
  write("c.y4m", "YUV4MPEG2 W16384 H16384\nFRAME\n");
  CHECK_ERROR(pelnet("compare a.pgm a.pgm"), "ends before the last PNM sample");
  CHECK_ERROR(pelnet("compare b.pgm b.pgm"), "the limit is 65536 a side and 268435456 samples");
  CHECK_ERROR(pelnet("compare c.y4m c.y4m"), "frame 1 is cut short");

  std::uint8_t stream[30] = {};
  pelnet::detail::image::write_header({16384, 16384}, stream);
  pelnet::detail::image::seal(stream, sizeof stream);
  write("d.pli", std::string(stream, stream + sizeof stream));
  CHECK_ERROR(pelnet("decompress d.pli -o d.png"), "too little data");
}

TEST_CASE_FIXTURE(Capped, "a sealed stream that claims a huge picture fails in little memory") {
  using namespace pelnet::detail;
  const auto check_failure = [&](const std::string& command) {
    const long megabytes = peak_megabytes("pelnet " + command + " 2>message");
    CHECK(test::mentions(read("message"), "ends too soon"));
    CHECK((megabytes < 300 || sanitized()));
  };
  write("in.png", test::pattern({8, 8, pelnet::io::Layout::rgb}));
  for (const std::string model : {"image_codec", "image_codec_v2"}) {
    REQUIRE_OK(run("pelnet compress in.png -o a.pli --model " + model));
    std::string stream = read("a.pli").substr(0, image::header_bytes + 1);
    stream.resize(66000);
    auto* const bytes = reinterpret_cast<std::uint8_t*>(stream.data());
    image::put_field<std::uint16_t>(bytes + image::width_offset, 16383);
    image::put_field<std::uint16_t>(bytes + image::height_offset, 16383);
    image::seal(bytes, stream.size());
    write("a.pli", stream);
    check_failure("decompress a.pli -o out.png");
  }

  // This is 16384x16384 in 4:2:0 at QP 30, and one picture of 4096 bytes of noise.
  using namespace std::string_literals;
  std::string stream = "PEL\1\x80\x80\1\x80\x80\1\x08\x1e\1\0\1\x80\x20"s;
  for (unsigned i = 1; i <= 4096; ++i) stream += static_cast<char>((i * i * 2654435761U) >> 24);
  stream.resize(stream.size() + image::checksum_bytes);
  image::seal(reinterpret_cast<std::uint8_t*>(stream.data()), stream.size());
  write("a.pel", stream + '\0');
  check_failure("decode a.pel -o out.y4m");
}

TEST_CASE_FIXTURE(Capped, "models past the limits") {
  write("layers.json", model(8193, R"("op": "identity")"));
  write("moves.json", model(1024, R"("op": "upsample_nearest", "factor": 16)"));
  write("deep.json", "{\"a\": " + std::string(1 << 20, '['));
  CHECK_ERROR(pelnet("inspect layers.json"), "8193 layers; the limit is 8192");
  CHECK_ERROR(pelnet("inspect moves.json"), "would unpack to more than 16 MiB");
  CHECK_ERROR(pelnet("inspect deep.json"), "deeper than 16");
  REQUIRE_OK(run("truncate -s 3G huge.json"));
  CHECK_ERROR(pelnet("inspect huge.json"), "at most 256 MiB");
}

TEST_CASE_FIXTURE(test::Sandbox, "weights as Windows saves and names them") {
  REQUIRE_OK(run("pelnet inspect loop_filter_fast -o - | sed 's/$/\\r/' >plain"));
  write("mes modèles (2).JSON", "\xef\xbb\xbf" + read("plain"));
  const auto report = run("pelnet inspect 'mes modèles (2).JSON' --json");
  REQUIRE_OK(report);
  CHECK(report.out == run("cat plain | pelnet inspect /dev/stdin --json").out);
}

TEST_CASE_FIXTURE(test::Sandbox, "every reader and decoder takes a limit on pixels") {
  for (const char* name : {"a.png", "a.pgm", "a.y4m"}) write(name, test::pattern({20, 10}));
  REQUIRE_OK(
      run("pelnet encode a.png -o a.pel && pelnet compress a.png -o a.pli && "
          "pelnet compress a.png -o a.pld && pelnet decompress a.pld -o a.npy"));
  for (const std::string command :
       {"decode a.pel -o b.png", "decompress a.pli -o b.png", "decompress a.pld -o b.png",
        "compare a.pel a.pel", "compare a.pli a.pli", "compare a.pld a.pld", "compare a.pgm a.pgm",
        "filter a.png --qp 30 -o b.png", "encode a.y4m -o b.pel", "compress a.npy -o b.pld"}) {
    INFO(command);
    CHECK_ERROR(run("pelnet " + command + " --max-pixels 199"), " of 20x10 ");
    CHECK(run("pelnet " + command + " --max-pixels 200").ok());
  }
}

TEST_CASE_FIXTURE(Capped, "a small model cannot ask for much work") {
  const auto network = [](const std::string& layers) {
    return R"({"format": "pelnet", "version": 2, "name": "a", "tool": "network", "tensors": {},
               "layers": [{"name": "x", "op": "input", "channels": 1}, )" +
           layers + "]}";
  };
  const std::string pool =
      R"("op": "max_pool", "channels": 1, "kernel": [64, 64], "pads": [32, 32, 31, 31])";
  write("in.raw", std::string(8 * 8 * sizeof(float), '\0'));
  write("plain.json", network(R"({"name": "y", "inputs": ["x"], )" + pool + "}"));
  REQUIRE_OK(pelnet("infer plain.json in.raw --size 8x8 -o out.raw"));
  write("pool.json", network(R"(
      {"name": "a", "op": "frame", "inputs": ["x"], "channels": 1, "pads": [200, 200, 200, 200]},
      {"name": "b", "op": "upsample_nearest", "inputs": ["a"], "channels": 1, "factor": 16},
      {"name": "y", "inputs": ["b"], )" +
                             pool + "}"));
  write("product.json", network(R"(
      {"name": "a", "op": "reshape", "whole": 1, "inputs": ["x"], "shape": [1, 1, 64]},
      {"name": "b", "op": "expand", "whole": 1, "inputs": ["a"], "shape": [8192, 128, 64]},
      {"name": "c", "op": "reshape", "whole": 1, "inputs": ["b"], "shape": [8192, 8192]},
      {"name": "y", "op": "matmul", "whole": 1, "inputs": ["c", "c"]})"));
  // As a filter, this one pads, pools and crops, so that its output has the input's size.
  std::string layers =
      R"({"name": "0", "op": "frame", "inputs": ["x"], "channels": 1, "pads": [1000, 1000, 1000, 1000]})";
  for (int i = 1; i <= 30; ++i)
    layers += R"(, {"name": ")" + std::to_string(i) + R"(", "inputs": [")" + std::to_string(i - 1) +
              "\"], " + pool + "}";
  write("filter.json",
        network(layers + R"(, {"name": "y", "op": "frame", "inputs": ["30"], "channels": 1,
      "pads": [-1000, -1000, -1000, -1000]})"));
  write("in.png", test::pattern({8, 8}));
  for (const std::string command : {"infer pool.json in.raw --size 8x8 -o out.raw",
                                    "infer product.json in.raw --size 8x8 -o out.raw",
                                    "filter in.png --qp 30 --model filter.json -o out.png"}) {
    INFO(command);
    CHECK_ERROR(pelnet(command), "the model would do too much work");
  }
}
