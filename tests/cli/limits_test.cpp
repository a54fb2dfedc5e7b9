// Files past the stated limits, or tiny ones that claim a huge picture, need little time or memory.
#include "cli/sandbox.hpp"
#include "pelnet/tools/image_codec/stream.hpp"

namespace {

struct Capped : test::Sandbox {
  /// Sanitizers reserve more address space than any cap. The time is the processor's, not the
  /// clock's.
  test::Outcome pelnet(const std::string& arguments) const {
    const bool sanitized = !run("ulimit -v 2000000; pelnet --version").ok();
    return run((sanitized ? "pelnet " : "ulimit -v 2000000; ulimit -t 2; pelnet ") + arguments);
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
