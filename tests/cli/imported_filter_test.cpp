// The command, and the example host, with filters that were described at import.
#include "check/pins/imported_filter_pins.hpp"
#include "cli/sandbox.hpp"
#include "pelnet/model/save.hpp"

namespace {

struct ImportedFilters : test::Sandbox {
  ImportedFilters() { write("in.y4m", frame); }

  /// Writes a filter whose second input holds these two channels.
  pelnet::Model write_filter(const std::string& name, const char* holds,
                             const char* tool = "imported_filter") const {
    check::pins::DescribedNetwork network;
    network.data.layers[1].texts["holds"] = holds;
    network.data.tool = tool;
    if (network.data.tool == "network") network.data.attributes.clear();
    pelnet::Model model(network.data);
    write(name, pelnet::to_safetensors(model));
    return model;
  }

  pelnet::io::Frame frame = test::pattern({48, 32, pelnet::io::Layout::yuv420, 10});
};

}  // namespace

TEST_CASE_FIXTURE(ImportedFilters, "an imported filter that needs only a picture filters a file") {
  const auto tool = pelnet::create_imported_filter(write_filter("mine.safetensors", "rec.y qp"));
  REQUIRE_OK(tool);
  pelnet::io::Frame expected = frame;
  std::vector<std::byte> scratch(tool->scratch_size());
  REQUIRE_OK(tool->apply(frame.picture(), expected.picture(), 33, scratch));
  REQUIRE_OK(run("pelnet filter in.y4m -o out.y4m --qp 33 --model mine.safetensors"));
  CHECK(test::same_samples(picture("out.y4m"), expected));
  CHECK(!test::same_samples(frame, expected));

  const test::Outcome summary = run("pelnet inspect mine.safetensors");
  CHECK(test::mentions(summary.out, "for imported_filter"));
}

TEST_CASE_FIXTURE(ImportedFilters, "the example codec takes such a filter into its loop") {
  write_filter("mine.safetensors", "rec.y qp");
  REQUIRE_OK(
      run("pelnet encode in.y4m -o out.pel --qp 37 --tools filter --model mine.safetensors"));
  REQUIRE_OK(run("pelnet decode out.pel -o back.y4m --model mine.safetensors"));
  CHECK_ERROR(run("pelnet decode out.pel -o back.y4m"), "the filter");
}

TEST_CASE_FIXTURE(ImportedFilters, "the command says why it cannot filter with a valid model") {
  const std::string command = "pelnet filter in.y4m -o out.y4m --qp 33 --model mine.safetensors";
  write_filter("mine.safetensors", "pred.y bs");
  CHECK_ERROR(run(command), "also needs 'pred', 'bs', which only a codec has");
  write_filter("mine.safetensors", "pred.y bs", "network");
  CHECK_ERROR(run(command), "pelnet-import --takes and --gives");
  CHECK(files() == "in.y4m mine.safetensors");
}
