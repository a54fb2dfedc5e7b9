// Breaks the library's real kernel tables, and checks that pelnet-check says which kernel broke.
// Only the operating system can make a constant table writable, so this needs Linux.
#if defined(__linux__)
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <optional>

#include "check/kernels/kernel_check.hpp"
#include "check/run.hpp"
#include "kernel_tables.hpp"

// The linker defines the ends of the program's code.
extern "C" const char __executable_start[];
extern "C" const char etext[];

namespace broken_kernels {

using namespace pelnet;
using namespace pelnet::detail;

/// Replaces a kernel of a table for as long as it lives.
template <class Kernel>
class Replacement {
 public:
  Replacement(const Kernel& entry, Kernel other)
      : entry_(const_cast<Kernel&>(entry)), original_(entry) {
    const auto page_size = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
    char* const address = reinterpret_cast<char*>(&entry_);
    char* const page = address - reinterpret_cast<std::uintptr_t>(address) % page_size;
    REQUIRE(mprotect(page, page_size, PROT_READ | PROT_WRITE | PROT_EXEC) == 0);
    entry_ = other;
  }
  Replacement(const Replacement&) = delete;
  Replacement& operator=(const Replacement&) = delete;
  ~Replacement() { entry_ = original_; }

 private:
  Kernel& entry_;
  Kernel original_;
};

/// Runs `body` in a child process, and returns the status that waitpid() gives.
template <class Body>
int in_child(const Body& body) {
  const pid_t child = fork();
  if (child == 0) {
    body();
    _exit(0);
  }
  int status = 0;
  REQUIRE(waitpid(child, &status, 0) == child);
  return status;
}

decltype(DenseKernels::dense) right_dense = nullptr;

/// One bit of one output is wrong.
void wrong_dense(const DenseLayer& layer, const Word* in, int first_panel, int panels, Word* out) {
  right_dense(layer, in, first_panel, panels, out);
  out[first_panel * dense_panel / 2] ^= 0x400;
}

TEST_CASE("a wrong kernel is named with its level, and so are the models that use it") {
  const Isa level = check::levels().back();
  const auto& entry = table_at<DenseKernels>(level).dense;
  right_dense = entry;
  const Replacement replacement(entry, wrong_dense);

  const check::CompiledModels models{&test::compiled("depth_extended_4_v2"),
                                     &test::compiled("loop_filter_fast_v2")};
  const test::Run run({"--json"}, models);
  CHECK(run.status == check::some_failed);
  CHECK(run.json()["failed"] == test::Json::array({"engine/dense", "depth_extended_4_v2"}));
  const std::vector<test::Json> kernels = run.rows("kernels", "FAILED");
  REQUIRE(kernels.size() == 1);
  CHECK(kernels[0]["level"] == name(level));
  CHECK(kernels[0]["note"] == "dense differs from its reference (round 0)");
  const std::vector<test::Json> pins = run.rows("models", "FAILED");
  REQUIRE(pins.size() == 1);
  CHECK(pins[0]["level"] == name(level));

  CHECK(test::mentions(test::Run({"kernels", "engine/"}).out, "1 FAILED: engine/dense\n"));
  if (check::levels().size() == 1) return;
  CHECK(test::Run({"--isa", name(check::baseline_level())}, models).status == check::all_passed);

  // A model of the user's own has no pinned hash, but its levels must agree.
  pelnet_embedded own = *models[0];
  own.name = "mine";
  CHECK(test::Run({"models", "mine", "--json"}, {&own}).json()["failed"] ==
        test::Json::array({"mine"}));
  const test::Run hashes({"hashes"}, {&own});
  CHECK(hashes.status == check::some_failed);
  CHECK(test::mentions(hashes.errors, std::string("mine on ") + name(level)));
}

decltype(ConvKernels<Sample::i16>::convolve) right_convolve = nullptr;

void wrong_convolve(const ConvRow& row) {
  right_convolve(row);
  row.out[row.width - 1] ^= 1;
}

TEST_CASE("a convolution that is wrong in one bit of its last column is named with its type") {
  const auto& entry = table_at<ConvKernels<Sample::i16>>(check::baseline_level()).convolve;
  right_convolve = entry;
  const Replacement replacement(entry, wrong_convolve);
  const test::Run run({"kernels", "convolution/any_window"});
  CHECK(run.status == check::some_failed);
  CHECK(test::mentions(run.out, "convolve in i16 differs"));
  CHECK_FALSE(test::mentions(run.out, "convolve in f32"));
}

void illegal_dense(const DenseLayer& /*layer*/, const Word* /*in*/, int /*first_panel*/,
                   int /*panels*/, Word* /*out*/) {
  std::raise(SIGILL);
}

TEST_CASE("a kernel that crashes is named") {
  const Isa level = check::levels().back();
  const Replacement replacement(table_at<DenseKernels>(level).dense, illegal_dense);
  std::FILE* const errors = std::tmpfile();
  const int status = in_child([&] {
    const rlimit no_core_file{0, 0};
    setrlimit(RLIMIT_CORE, &no_core_file);
    dup2(fileno(errors), STDERR_FILENO);
    check::name_crashes();
    const test::Run run({"kernels", "engine/dense"});
  });
  CHECK((WIFSIGNALED(status) && WTERMSIG(status) == SIGILL));
  char text[200] = {};
  std::rewind(errors);
  CHECK(std::fgets(text, sizeof text, errors) != nullptr);
  std::fclose(errors);
  CHECK(text == "pelnet-check: engine/dense FAILED on " + std::string(name(level)) +
                    ": illegal instruction\n");
}

using AnyKernel = void (*)();

/// An exit status has eight bits.
constexpr std::size_t most_kernels = 250;

/// It takes the place of kernel `index`, and ends the process with the status `index` + 1.
template <std::size_t index>
void tripwire() {
  _exit(index + 1);
}

template <std::size_t... indices>
std::array<AnyKernel, most_kernels> make_tripwires(std::index_sequence<indices...> /*all*/) {
  return {tripwire<indices>...};
}

struct Entry {
  std::string name;
  const AnyKernel* place;
};

/// Appends each member of a table that points to code.
template <class Table>
void list_kernels(const std::string& table_name, Isa level, std::vector<Entry>& entries) {
  // The peak's loops only give the benchmark a time. Tiles are used on AMX alone.
  if (table_name == "PeakKernels" || (table_name == "TileKernels" && level != Isa::amx)) return;
  const auto* const members = reinterpret_cast<const AnyKernel*>(&table_at<Table>(level));
  for (std::size_t i = 0; (i + 1) * sizeof(AnyKernel) <= sizeof(Table); ++i) {
    const char* const address = reinterpret_cast<const char*>(members[i]);
    if (address < __executable_start || address >= etext) continue;
    entries.push_back({table_name + ", member " + std::to_string(i), members + i});
  }
}

TEST_CASE("every kernel of every table is called by a check") {
  const Isa level = check::levels().back();
  std::vector<Entry> entries;
#define PELNET_LIST_KERNELS(Table) list_kernels<Table>(#Table, level, entries);
  PELNET_EACH_TABLE(PELNET_LIST_KERNELS)
  REQUIRE((entries.size() > 50 && entries.size() <= most_kernels));

  const auto tripwires = make_tripwires(std::make_index_sequence<most_kernels>());
  std::vector<std::optional<Replacement<AnyKernel>>> uncalled(entries.size());
  for (std::size_t i = 0; i < entries.size(); ++i)
    uncalled[i].emplace(*entries[i].place, tripwires[i]);

  // Each check runs again, with the kernel that it called put back, until it gets to its end.
  for (const check::KernelCheck* kernel_check : check::kernel_checks()) {
    while (const int status = in_child([&] { kernel_check->run({level}); })) {
      REQUIRE(WIFEXITED(status));
      auto& called = uncalled.at(static_cast<std::size_t>(WEXITSTATUS(status) - 1));
      REQUIRE(called.has_value());
      called.reset();
    }
  }
  for (std::size_t i = 0; i < entries.size(); ++i)
    CHECK_MESSAGE(!uncalled[i], "src/check/kernels has no check that calls " << entries[i].name);
}

}  // namespace broken_kernels
#endif
