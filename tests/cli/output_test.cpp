// What every subcommand promises about its output, tried through `pelnet pad`.
#include <unistd.h>

#include "cli/sandbox.hpp"

namespace {

using pelnet::io::Layout;

const test::Needs needs_root{"root", geteuid() == 0};

struct Files : test::Sandbox {
  Files() {
    write("in.y4m", test::pattern({128, 128, Layout::yuv420}), 8);
    write("mask.png", test::pattern({128, 128}));
    write("old.y4m", "old");
  }

  void check_untouched() const {
    CHECK(read("old.y4m") == "old");
    CHECK(files() == "in.y4m mask.png old.y4m");
  }

  // The mask is full, so the output equals the input.
  const std::string pad = "pelnet pad --mask mask.png --qp 30 ";
};

}  // namespace

TEST_CASE_FIXTURE(Files, "an error keeps the old output and leaves nothing behind") {
  CHECK_ERROR(run("head -c 60000 in.y4m | " + pad + "- -o old.y4m"),
              "standard input: frame 3 is cut short");
  CHECK_ERROR(run("ulimit -f 40; " + pad + "in.y4m -o old.y4m"), "old.y4m: cannot write");
  CHECK_ERROR(run(pad + "missing.y4m -o old.y4m"), "missing.y4m: cannot open");
  CHECK_ERROR(run(pad + ". -o old.y4m"), "cannot read");
  CHECK_ERROR(run(pad + "in.y4m -o nowhere/out.y4m"), "nowhere/out.y4m: cannot create");
  CHECK_ERROR(run(pad + "in.y4m -o out.png"), "a PNG holds one frame");
  CHECK_ERROR(run(pad + "in.y4m -o out.jpg"), "cannot write .jpg");
  CHECK_ERROR(run("pelnet filter in.y4m -o out.mkv"), "only as a copy of an input movie");
  CHECK_ERROR(run("pelnet filter in.y4m -o out.y4m --qp 70"), "--qp must be at most 63");
  CHECK(test::mentions(run(pad + "in.y4m -o - | true").err, "standard output: cannot write"));
  if (run("test -c /dev/full").ok()) {
    CHECK_ERROR(run(pad + "in.y4m -o - >/dev/full"), "No space left");
    CHECK_ERROR(run("pelnet compare mask.png mask.png >/dev/full"), "standard output");
  }
  check_untouched();
}

TEST_CASE_FIXTURE(Files, "a signal keeps the old output and leaves nothing behind") {
  for (const auto& [signal, code] : {std::pair{"TERM", "143\n"}, {"USR1", "138\n"}}) {
    CHECK(run("mkfifo pipe; " + pad + "pipe -o old.y4m & exec 3>pipe; cat in.y4m >&3; kill -" +
              signal + " $!; wait $!; echo $?; rm pipe")
              .out == code);
  }
  check_untouched();
}

TEST_CASE_FIXTURE(Files, "output goes to pipes, devices, links and the input's own path") {
  const std::string clip = read("in.y4m");
  CHECK((run("cat in.y4m | " + pad + "- -o -").out == clip));
  CHECK((run(pad + "in.y4m -o /dev/stdout").out == clip));
  CHECK((run("mkfifo pipe; cat pipe & " + pad + "in.y4m -o pipe; wait").out == clip));
  REQUIRE_OK(run("ln -s /dev/null sink; " + pad + "in.y4m -o sink && test -c sink"));
  REQUIRE_OK(
      run("chmod 600 old.y4m; ln -s old.y4m link; " + pad + "in.y4m -o link && test -L link"));
  CHECK((read("old.y4m") == clip));
  CHECK(run("ls -l old.y4m").out.substr(0, 10) == "-rw-------");
  REQUIRE_OK(run("cp in.y4m 'é b.y4m'; " + pad + "'é b.y4m' -o 'é b.y4m'"));
  CHECK((read("é b.y4m") == clip));
}

TEST_CASE_FIXTURE(Files, "a replaced file keeps its owner and mode" * needs_root) {
  REQUIRE_OK(run("chown 1234:567 old.y4m; chmod 2750 old.y4m; " + pad + "in.y4m -o old.y4m"));
  CHECK(run("stat -c '%u:%g %a' old.y4m").out == "1234:567 2750\n");
  CHECK((read("old.y4m") == read("in.y4m")));
  // One who may write the file, but not give a new one away.
  if (!run("command -v setpriv").ok()) return;
  REQUIRE_OK(
      run("yes | head -c 999999 >old.y4m; chmod 666 old.y4m; setpriv --bounding-set -chown " + pad +
          "in.y4m -o old.y4m"));
  CHECK(run("stat -c '%u:%g %a' old.y4m").out == "1234:567 666\n");
  CHECK((read("old.y4m") == read("in.y4m")));
  CHECK(files() == "in.y4m mask.png old.y4m");
}

TEST_CASE_FIXTURE(Files, "usage errors name the option") {
  CHECK(test::mentions(run("pelnet --version").out, "pelnet 0."));
  CHECK_ERROR(run("pelnet"), "compare");
  CHECK_ERROR(run("pelnet frobnicate"), "frobnicate");
  CHECK_ERROR(run(pad + "in.y4m"), "--output");
  CHECK_ERROR(run(pad + "in.y4m -o a --threads -1"), "--threads");
  CHECK_ERROR(run(pad + "in.y4m -o a --isa mmx"), "--isa");
  CHECK_ERROR(run(pad + "in.y4m -o - --isa neon && " + pad + "in.y4m -o - --isa sse4"),
              "not available");
  CHECK_ERROR(run(pad + "in.y4m -o a --format gray"), "needs --size");
  check_untouched();
}
