#include <algorithm>
#include <climits>

#include "pelnet/core/context.hpp"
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
