// Checks errors, views, the arena, the parallel-for and the table of ISA levels.
#include <numeric>

#include <algorithm>
#include <climits>

#include "pelnet/core/context.hpp"
#include "pelnet/core/overlap.hpp"
#include "pelnet/core/pipeline.hpp"
#include "pelnet/core/scratch.hpp"
#include "support/support.hpp"

using namespace pelnet;

TEST_CASE("a status joins its parts without allocating and cuts a long message") {
  const long before = test::allocations();
  const Status status(Error::bad_data, "row ", -12, " of ", 0U, " ", LLONG_MIN);
  CHECK(test::allocations() == before);
  CHECK(std::string(status.message()) == "row -12 of 0 -9223372036854775808");
  CHECK(std::string(Status(Error::io, std::string(1000, 'x')).message()) == std::string(375, 'x'));
}

TEST_CASE("views are checked") {
  std::uint8_t samples[16] = {};
  using View = Plane<std::uint8_t>;
  REQUIRE_OK(detail::check_plane(View{samples + 12, -4, 4, 4}, "input"));
  CHECK_ERROR(detail::check_plane(View{samples, 3, 4, 4}, "input"), "stride 3");
  CHECK_ERROR(detail::check_plane(View{}, "input"), "input is empty");
  CHECK_ERROR(detail::check_bit_depth<std::uint8_t>(10), "outside 8..8");
}

TEST_CASE("an arena aligns any scratch within the size that it counted") {
  detail::Arena counter;
  counter.take<int>(100);
  counter.take<char>(1);
  std::vector<std::byte> memory(counter.size() + 1);
  detail::Arena arena(Scratch(memory.data() + 1, counter.size()));
  CHECK(reinterpret_cast<std::uintptr_t>(arena.take<int>(100)) % 64 == 0);
  CHECK(arena.take<std::byte>(1) + 64 <= memory.data() + memory.size());
}

TEST_CASE("the parallel-for runs each job once, through the host's pool if there is one") {
  int calls = 0;
  const ParallelFor backwards = [](void* pool, int count, void (*task)(void*, int), void* data) {
    ++*static_cast<int*>(pool);
    while (count-- > 0) task(data, count);
  };
  for (const Context& context : {Context{}, Context{3}, Context{3, {}, backwards, &calls}}) {
    std::vector<int> runs(100);
    detail::parallel_for(context, 100, [&](int index, int worker) {
      runs[static_cast<std::size_t>(index)] += worker < context.threads ? 1 : 100;
    });
    CHECK(std::count(runs.begin(), runs.end(), 1) == 100);
  }
  CHECK(calls == 1);
}

TEST_CASE("a shared sum carries from its low half into its high half") {
  constexpr std::uint64_t term = 0x3'fedc'ba98;
  constexpr int jobs = 1000;
  detail::SharedSum sum;
  detail::parallel_for(Context{4}, jobs, [&](int /*index*/, int /*worker*/) { sum.add(term); });
  CHECK(sum.total() == jobs * term);
}

TEST_CASE("a pipeline consumes each job once, in order, and only after it is produced") {
  for (const Context& context : {Context{}, Context{2}, Context{5}}) {
    std::vector<int> products(detail::max_pipeline_jobs, -1);
    std::vector<int> consumed;
    std::vector<int> expected(detail::max_pipeline_jobs);
    std::iota(expected.begin(), expected.end(), 0);
    detail::pipeline(
        context, detail::max_pipeline_jobs,
        [&](int index, int /*worker*/) { products.at(static_cast<std::size_t>(index)) = index; },
        [&](int index) { consumed.push_back(products.at(static_cast<std::size_t>(index))); });
    CHECK(consumed == expected);
  }
}

TEST_CASE("two views overlap exactly when they share a byte") {
  test::Random random(1);
  std::uint8_t memory[400] = {};
  int sharing = 0;
  for (int round = 0; round < 3000; ++round) {
    std::fill_n(memory, sizeof memory, 0);
    const auto any_view = [&] {
      const int width = random.between(1, 5);
      const int pitch = width + random.between(0, 9);
      return Plane<std::uint8_t>{memory + random.between(180, 220),
                                 random.between(0, 1) == 0 ? pitch : -pitch, width,
                                 random.between(1, 6)};
    };
    const Plane<std::uint8_t> a = any_view();
    const Plane<std::uint8_t> b = any_view();
    for (int y = 0; y < a.height; ++y) std::fill_n(a.row(y), a.width, 1);
    bool shared = false;
    for (int y = 0; y < b.height; ++y)
      shared = shared || std::count(b.row(y), b.row(y) + b.width, 1) > 0;
    REQUIRE(detail::overlaps(a, b) == shared);
    sharing += shared ? 1 : 0;
  }
  CHECK((sharing > 300 && sharing < 2700));
}

TEST_CASE("each level has a number and a name of its own") {
  for (const Isa a : detail::all_isas) {
    for (const Isa b : detail::all_isas) CHECK((a == b) == (std::string(name(a)) == name(b)));
    CHECK(std::count(std::begin(detail::all_isas), std::end(detail::all_isas), a) == 1);
    CHECK((int(a) > 0 && int(a) < 32));  // Dispatch keeps a bit for each.
  }
}
