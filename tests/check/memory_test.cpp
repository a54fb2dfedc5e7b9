// Bounds the heap that opening a model and creating its tool take, by the size of the model's file.
#include <filesystem>

#include "check/run.hpp"
#include "check/tools/workload.hpp"
#include "pelnet/kernels/table.hpp"
#include "pelnet/model/embedded.hpp"
#include "support/models.hpp"

namespace tools_memory {

struct SetUp {
  double peak;  ///< It is a multiple of the file's size, as is `kept`.
  double kept;  ///< What the tool holds once the model is gone.
  long allocations;
};

enum class From { program, file };

SetUp set_up(const pelnet_embedded& source, From from) {
  check::Create* create = nullptr;
  for (const check::Tool& tool : check::tools()) {
    if (tool.name == std::string(source.tool)) create = tool.create_8_bit;
  }
  REQUIRE((create != nullptr));
  const std::string file = test::source_path("weights/") + source.name + ".safetensors";
  const auto size = static_cast<double>(std::filesystem::file_size(file));

  const check::HeapMeter heap;
  const auto created = [&] {
    const pelnet::Model model =
        from == From::file ? test::shipped(source.name) : *pelnet::embedded_model(source);
    return create(&model);
  }();
  const SetUp measured{static_cast<double>(heap.peak()) / size,
                       static_cast<double>(heap.held()) / size, heap.allocations()};
  REQUIRE_OK(created);
  return measured;
}

TEST_CASE("the heap meter counts bytes of any alignment, and keeps their peak") {
  struct alignas(64) Line {
    char bytes[64];
  };
  const check::HeapMeter heap;
  const std::vector<char> kept(1000);
  const auto address = reinterpret_cast<std::uintptr_t>(std::vector<Line>(10).data());
  const std::ptrdiff_t measured[] = {heap.held(), heap.peak(), heap.allocations()};
  CHECK(address % 64 == 0);
  CHECK(measured[0] == 1000);
  CHECK(measured[1] == 1640);
  CHECK(measured[2] == 2);
}

TEST_CASE("a depth predictor is set up in under three times its model's size") {
  for (const pelnet_embedded* source : compiled_models) {
    if (source->tool != std::string("depth_intra")) continue;
    INFO(std::string(source->name));
    const SetUp measured = set_up(*source, From::program);
    CHECK(measured.peak < 3);
    CHECK(measured.allocations < 1000);
  }
}

TEST_CASE("the default depth predictor stays under that bound with a file's copy of its weights") {
  CHECK(set_up(test::compiled("depth_extended_16_v2"), From::file).peak < 3);
}

TEST_CASE("no tool widens its weights, or takes its scratch, while it is set up") {
  // A processor with AMX gets a second copy of the 8-bit weights.
  const double for_amx = pelnet::detail::possible(pelnet::Isa::amx) ? 2 : 0;
  for (const pelnet_embedded* source : compiled_models) {
    INFO(std::string(source->name));
    const SetUp measured = set_up(*source, From::program);
    CHECK(measured.peak < 4 + for_amx);
    CHECK(measured.kept < 2.3 + for_amx);
  }
}

}  // namespace tools_memory
