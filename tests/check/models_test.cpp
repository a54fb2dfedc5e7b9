// Checks that pelnet-check names a wrong model, and what it says of models that are not pinned.
#include <filesystem>
#include <fstream>

#include "check/run.hpp"
#include "pelnet/model/embedded.hpp"

namespace checked_models {

using test::Json;
using test::Run;

/// A compiled-in model in which the first value of one tensor has a wrong bit.
struct Damaged {
  pelnet_embedded model;
  std::vector<char> tensors;

  Damaged(const std::string& name, const std::string& tensor) : model(test::compiled(name)) {
    const pelnet::Model intact = *pelnet::embedded_model(model);
    const char* const start = static_cast<const char*>(model.tensors);
    const char* end = start;
    for (const auto& entry : intact.data().tensors)
      end = std::max(end, entry.second.bytes() + entry.second.byte_count());
    tensors.assign(start, end);
    tensors[static_cast<std::size_t>(intact.data().tensors.at(tensor).bytes() - start)] ^= 0x20;
    model.tensors = tensors.data();
  }
};

/// It is in the working folder, and is removed at the end.
struct TextFile {
  std::string path;

  TextFile(std::string name, const std::string& text) : path(std::move(name)) {
    std::ofstream(path, std::ios::binary) << text;
  }
  ~TextFile() { std::remove(path.c_str()); }
};

TEST_CASE("a model with one wrong bit is named, and the others pass") {
  const Damaged damaged("depth_extended_4_v2", "fields.fade");
  const Run run({"models", "--json"}, {&damaged.model, &test::compiled("depth_extended_4")});
  CHECK(run.status == check::some_failed);
  CHECK(run.json()["failed"] ==
        Json::array({"depth_extended_4_v2/weights", "depth_extended_4_v2"}));
  CHECK(run.rows("models", "FAILED").back()["note"] == "the pinned hash is 0454523d");
}

TEST_CASE("a model under another's name is named") {
  pelnet_embedded older = test::compiled("loop_filter_fast");
  older.name = "loop_filter_fast_v2";
  const Run run({"models"}, {&older});
  CHECK(run.status == check::some_failed);
  CHECK(test::mentions(run.out, "FAILED: loop_filter_fast_v2/weights loop_filter_fast_v2"));
}

TEST_CASE("a float model has only its weights checked") {
  const Run run({"models", "depth_published_8_float", "--json"});
  CHECK(run.status == check::all_passed);
  CHECK(run.rows("models", "ok").at(0)["model"] == "depth_published_8_float/weights");
  CHECK(run.rows("models", "skipped").at(0)["note"] == "a float model is not bit-exact");
}

TEST_CASE("an image codec without a released stream makes its own") {
  for (const char* name : {"image_codec", "image_densenet_residual_v2"}) {
    pelnet_embedded own = test::compiled(name);
    own.name = "mine";
    const Run run({"models", "mine", "--isa=auto", "--json"}, {&own});
    CHECK_MESSAGE(run.rows("models", "unpinned").size() == 2, run.out);
  }
}

TEST_CASE("a file is unpinned until the user pins it") {
  const std::string file = test::source_path("tests/data/version2.safetensors");
  const Run unpinned({"models", file, "--json"});
  CHECK_MESSAGE(unpinned.status == check::all_passed, unpinned.out);
  CHECK(unpinned.rows("models", "unpinned").size() == 2);

  std::string hashes = Run({"hashes", file}).out;
  hashes.insert(hashes.find('\n'), "\r");
  const TextFile right("right_hashes.txt", "\xef\xbb\xbf# From my desk.\r\n\r\n" + hashes);
  CHECK(Run({"models", file, "--hashes", right.path, "--json"}).rows("models", "ok").size() == 2);

  hashes.replace(hashes.size() - 9, 8, "12345678");
  const TextFile wrong("wrong_hashes.txt", hashes);
  const Run run({"models", file, "--hashes", wrong.path});
  CHECK(run.status == check::some_failed);
  CHECK(test::mentions(run.out, "the pinned hash is 12345678"));

  const TextFile empty("empty_hashes.txt", "");
  const Run nothing_compared({"models", file, "--hashes", empty.path});
  CHECK(nothing_compared.status == check::some_failed);
  CHECK(test::mentions(nothing_compared.out, "empty_hashes.txt has no hash for it"));

  const TextFile garbled("garbled_hashes.txt", "mine 12345678\nmine\n");
  CHECK(
      test::mentions(Run({"--hashes", garbled.path}).errors, "garbled_hashes.txt: line 2 is not"));
}

TEST_CASE("a file that does not load is a failure, and the report stays JSON") {
  const TextFile file("cut short.safetensors", "{\"format\": \"pel\\net\"}");
  for (const char* command : {"models", "time"}) {
    const Run run({command, file.path, "--json"});
    CHECK(run.status == check::some_failed);
    CHECK(run.json()["failed"] == Json::array({file.path}));
  }
}

}  // namespace checked_models
