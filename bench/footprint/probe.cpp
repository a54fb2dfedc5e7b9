// Prints, as JSON, the heap, scratch and stack that one tool takes on one thread.
//
// Usage: footprint-NAME WIDTH HEIGHT
#include "probe.hpp"

#include <algorithm>
#include <cstdio>
#include <cstdlib>

#include "check/support/heap.hpp"
#include "pelnet/model/embedded.hpp"

namespace footprint {
namespace {

using pelnet::Result;
using pelnet::Status;

constexpr std::size_t painted_bytes = 256 << 10;
constexpr unsigned char paint = 0xa5;

/// Paints the stack below its caller, and returns the lowest painted address.
[[gnu::noinline]] std::uintptr_t paint_stack() {
  volatile unsigned char area[painted_bytes];
  for (volatile unsigned char& byte : area) byte = paint;
  const volatile auto lowest = reinterpret_cast<std::uintptr_t>(area);
  return lowest;
}

/// Runs `body`, and raises `deepest` to the bytes of paint that it overwrote.
[[gnu::noinline]] Status measure_stack(const std::function<Status()>& body, std::size_t& deepest) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr): the compiler must not know what this points to
  const auto* const area = reinterpret_cast<const volatile unsigned char*>(paint_stack());
  const Status status = body();
  std::size_t untouched = 0;
  while (untouched < painted_bytes && area[untouched] == paint) ++untouched;
  deepest = std::max(deepest, painted_bytes - untouched);
  return status;
}

/// Opens the model, creates the tool, and lets go of the model.
Result<check::Prepare> set_up() {
  if (subject.model == nullptr) return subject.create(nullptr);
  PELNET_TRY_VALUE(model, pelnet::embedded_model(*subject.model));
  return subject.create(&model);
}

Status measure(pelnet::Size picture) {
  check::Prepare prepare;
  const auto create = [&] {
    PELNET_TRY_VALUE(created, set_up());
    prepare = std::move(created);
    return Status();
  };
  std::size_t create_stack = 0;
  const check::HeapMeter heap;
  PELNET_TRY(measure_stack(create, create_stack));
  // newlib's printf has no %zu.
  std::printf(
      "{\"heap_peak\": %ld, \"heap_kept\": %ld, \"allocations\": %ld, \"create_stack\": %ld, ",
      static_cast<long>(heap.peak()), static_cast<long>(heap.held()), heap.allocations(),
      static_cast<long>(create_stack));

  check::Settings settings;
  settings.picture = picture;
  settings.bit_depth = subject.bit_depth;
  PELNET_TRY_VALUE(workload, prepare(settings));
  std::size_t call_stack = 0;
  const long allocations_before = check::allocations();
  for (const check::Call& call : workload.calls) PELNET_TRY(measure_stack(call.run, call_stack));
  if (check::allocations() != allocations_before)
    return Status(pelnet::Error::bad_data, "a call allocated");
  std::printf("\"scratch\": %ld, \"call_stack\": %ld}\n", static_cast<long>(workload.scratch_bytes),
              static_cast<long>(call_stack));
  return {};
}

}  // namespace
}  // namespace footprint

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  if (argc != 3 || footprint::subject.create == nullptr) return 2;
  const pelnet::Status status = footprint::measure({std::atoi(argv[1]), std::atoi(argv[2])});
  if (!status) std::fprintf(stderr, "%s\n", status.message());
  return status ? 0 : 1;
}
