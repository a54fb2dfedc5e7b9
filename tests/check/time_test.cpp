// Checks the command `time`, and the command line. No test depends on how long anything takes.
#include <atomic>
#include <numeric>
#include <set>
#include <thread>

#include "check/program/thread_pool.hpp"
#include "check/program/timing.hpp"
#include "check/run.hpp"

namespace timed_tools {

using test::Json;
using test::Run;

TEST_CASE("percentiles are by nearest rank") {
  std::vector<double> times(200);
  std::iota(times.begin(), times.end(), 1);
  CHECK(check::percentile(times, 50) == 100);
  CHECK(check::percentile(times, 99) == 198);
  CHECK(check::percentile({1, 2, 9}, 50) == 2);
  CHECK(check::percentile({1, 2, 9}, 99) == 9);
  CHECK(check::percentile({7}, 50) == 7);
}

TEST_CASE("a call is warmed up once, and then timed as often as was asked") {
  int count = 0;
  const check::Call call{"count", [&] {
                           ++count;
                           return count > 20 ? pelnet::Status(pelnet::Error::bad_data, "worn out")
                                             : pelnet::Status();
                         }};
  check::Options options;
  options.seconds = 0;
  CHECK(check::time_call(call, options)->size() == 5);
  options.calls = 9;
  const std::vector<double> times = *check::time_call(call, options);
  CHECK((times.size() == 9 && count == 6 + 10));
  CHECK(std::is_sorted(times.begin(), times.end()));
  CHECK_ERROR(check::time_call(call, options), "worn out");
}

TEST_CASE("the pool runs tasks at the same time") {
  if (!check::ThreadPool::has_threads()) return;
  const check::ThreadPool pool(3);
  for (int round = 0; round < 3; ++round) {
    std::atomic<int> arrived{0};
    // With fewer than three threads this would never end.
    pelnet::detail::parallel_for(pool.context(pelnet::Isa::automatic), 3,
                                 [&](int /*index*/, int /*worker*/) {
                                   ++arrived;
                                   while (arrived < 3) std::this_thread::yield();
                                 });
    CHECK(arrived == 3);
  }
}

TEST_CASE("every shipped model and every tool is timed, in 8 bits and in more") {
  for (const char* bits : {"8", "10"}) {
    const Run run({"time", "--size", "49x35", "--calls", "1", "--bit-depth", bits, "--json"});
    CHECK_MESSAGE(run.status == check::all_passed, run.json()["failed"].dump());
    std::set<std::string> timed;
    for (const Json& row : run.rows("times", "ok")) timed.insert(row["name"].get<std::string>());
    for (const pelnet_embedded* model : compiled_models) {
      const bool takes_only_8_bits = model->tool == std::string("image_codec");
      if (takes_only_8_bits && bits != std::string("8")) continue;
      CHECK_MESSAGE(timed.count(model->name) == 1, std::string(model->name));
    }
    for (const char* tool : {"geometric_partition", "padder", "vvc_intra"})
      CHECK(timed.count(tool) == 1);
  }
}

TEST_CASE("each shipped model's tool has a workload of its own") {
  const Json tools = Run({"list", "--json"}).json()["tools"];
  for (const pelnet_embedded* model : compiled_models)
    CHECK_MESSAGE(std::count(tools.begin(), tools.end(), model->tool) == 1,
                  std::string(model->tool));
}

TEST_CASE("a file is timed for every block, number of threads and level") {
  const std::string file = test::source_path("weights/loop_filter_fast_v2.safetensors");
  const Run run(
      {"time", file, "--block", "8,16", "--threads=1,2", "--isa", "all", "--calls=3", "--json"},
      {});
  const std::vector<Json> rows = run.rows("times", "ok");
  REQUIRE(rows.size() == 4 * check::levels().size());
  for (const Json& row : rows) {
    CHECK(row["calls"] == 3);
    CHECK(row["median_us"].get<double>() > 0);
    CHECK(row["p99_us"].get<double>() >= row["median_us"].get<double>());
  }
  CHECK((rows.front()["size"] == "8x8" && rows.front()["threads"] == 1));
  CHECK((rows.back()["size"] == "16x16" && rows.back()["threads"] == 2));
  CHECK(rows.back()["level"] == pelnet::name(check::levels().back()));
  CHECK(rows.back()["scratch_bytes"].get<int>() > rows.front()["scratch_bytes"].get<int>());
}

TEST_CASE("a network is timed in float and in integers, and any model as one") {
  for (const char* file : {"odd", "odd_float", "version2"}) {
    const Run run({"time", test::source_path("tests/data/") + file + ".safetensors", "--size=32x16",
                   "--calls=1"});
    CHECK_MESSAGE(run.status == check::all_passed, run.out);
  }
  const Run run({"time", "vrcnn", "--tool", "network", "--size=24x8", "--calls=1", "--json"});
  CHECK(run.rows("times", "ok").at(0)["size"] == "1x1x8x24");
}

TEST_CASE("settings that a tool cannot take are skipped, unless nothing is left") {
  const Run some({"time", "depth_intra", "--block", "4", "--calls", "1", "--json"});
  CHECK(some.status == check::all_passed);
  for (const Json& row : some.rows("times", "ok")) CHECK(row["size"] == "4x4");
  CHECK(some.rows("times", "skipped").at(0)["note"] == "this model predicts only blocks of 16");

  const Run none({"time", "interpolate", "--block", "16"});
  CHECK(none.status == check::some_failed);
  CHECK(test::mentions(none.out, "it takes whole pictures"));
  CHECK(test::mentions(Run({"time", "vvc_intra", "--threads", "2"}).out, "it runs on one thread"));
}

TEST_CASE("a bad request names its cause, and prints no report") {
  const std::pair<std::vector<std::string>, const char*> cases[] = {
      {{"bench"}, "no command 'bench'"},
      {{"kernels", "fft"}, "no kernel check starts with 'fft'"},
      {{"models", "nothing"}, "'nothing' is neither compiled in nor a file"},
      {{"models", "--hashes", "nothing"}, "nothing: "},
      {{"--isa", "mmx"}, "--isa: 'mmx' is no level"},
      {{"--threads", "2"}, "--threads: this command has no such option"},
      {{"time", "--threads", "2,"}, "--threads: '' is not a whole number from 1"},
      {{"time", "--threads"}, "--threads: '' is not"},
      {{"time", "--block", "0"}, "--block: '0' is not"},
      {{"time", "--size", "720p"}, "not a size such as"},
      {{"time", "--size", "99999x2"}, "from 1 to 16384"},
      {{"time", "--size", "8x8", "--block", "8"}, "not both"},
      {{"time", "--seconds", "nan"}, "--seconds: 'nan' is not"},
      {{"time", "--tool", "fft"}, "no tool 'fft'"},
      {{"time", "vrcnn", "--tool", "vvc_intra"}, "takes no model"},
      {{"time", "network"}, "no model for network is compiled in"},
  };
  for (const auto& [arguments, cause] : cases) {
    const Run run(arguments);
    CHECK(run.status == check::bad_request);
    CHECK_MESSAGE(test::mentions(run.errors, cause), run.errors);
    CHECK(run.out.empty());
  }
  CHECK(test::mentions(Run({"time", "--help"}).out, "usage: pelnet-check"));
}

}  // namespace timed_tools
