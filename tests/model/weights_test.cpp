// Checks reading and writing weights files, and the messages for faulty ones.
#include "check/support/graphs.hpp"
#include "pelnet/model/network.hpp"
#include "pelnet/model/save.hpp"
#include "support/models.hpp"
#include "support/support.hpp"

using namespace pelnet;

namespace {

const std::string tiny = R"({"format": "pelnet", "version": 1, "name": "tiny", "tool": "network",
  "layers": [{"name": "in", "op": "input", "channels": 1},
    {"name": "blur", "op": "conv", "inputs": ["in"], "channels": 1, "kernel": [1, 2]}],
  "layouts": {"blur.weight": "OIHW", "blur.bias": "O"},
  "tensors": {"blur.weight": {"dtype": "F32", "shape": [1, 1, 1, 2], "data": [0.25, 0.75]},
    "blur.bias": {"dtype": "F32", "shape": [1], "data": [1]}}})";

std::string edited(const std::string& from, const std::string& to, std::string text = tiny) {
  REQUIRE(test::mentions(text, from));
  return text.replace(text.find(from), from.size(), to);
}

/// Parses a model and creates its network.
Status prepare(const std::string& bytes) {
  PELNET_TRY_VALUE(model, test::parse(bytes));
  return Network::create(model).status();
}

}  // namespace

TEST_CASE("a hand-written model runs, and its hash is pinned") {
  const auto model = test::parse(tiny);
  REQUIRE_OK(model);
  const auto network = Network::create(*model);
  REQUIRE_OK(network);
  std::vector<std::byte> scratch(network->scratch_size());
  const float in[] = {4, 8, 0};
  float out[2];
  REQUIRE_OK(network->run<float>({{in, 3, 3, 1}}, {{out, 2, 2, 1}}, scratch));
  CHECK((out[0] == 8 && out[1] == 3));
  CHECK_ERROR(network->run<float>({{in, 3, 1, 1}}, {{out, 2, 1, 1}}, scratch),
              "layer 'blur': it is too small");
  CHECK_ERROR(network->run<float>({{in, 3, 3, 1}}, {{out, 2, 1, 1}}, scratch), "1 of 2x1");
  CHECK_ERROR(network->run<float>({{in, 3, 3, 1}}, {{out, 2, 2, 1}}, {}), "scratch");
  CHECK(model->hash() == 2842861419471436644ULL);
  CHECK(test::parse(edited("tiny", "renamed"))->hash() == model->hash());
  CHECK(test::parse(edited("0.25", "0.26"))->hash() != model->hash());
}

TEST_CASE("both encodings keep every bit, and no cut file loads") {
  for (const char* type : {"f32", "mixed"}) {
    test::Random random(5);
    test::Graph graph(type, 2, random);
    graph.conv({graph.conv({"input"}, 3, 1)}, 1, 3);
    const Model model(graph.data);
    for (const std::string& bytes : {to_json(model), to_safetensors(model)}) {
      const auto again = test::parse(bytes);
      REQUIRE_OK(again);
      CHECK(again->hash() == model.hash());
      for (std::size_t size = 1; size + 1 < bytes.size(); size += 7) {
        CHECK_ERROR(test::parse(bytes.substr(0, size)), "cut short");
      }
    }
  }
}

TEST_CASE("an unknown key is a warning in version 1, and then an error") {
  CHECK(test::parse(tiny)->warnings().empty());
  const char* const cases[][3] = {
      {"\"kernel\"", "\"activaton\": \"relu\", \"kernel\"",
       "layer 'blur': key 'activaton' is unknown"},
      {"\"kernel\"", "\"activation\": 1, \"kernel\"", "key 'activation' must be text"},
      {"\"kernel\"", "\"strides\": [2, 2], \"kernel\"", "key 'strides' is unknown"},
      {"\"kernel\"", "\"factor\": 2, \"kernel\"", "key 'factor' is unknown"},
      {"\"kernel\"", "\"groups\": \"1\", \"kernel\"", "key 'groups' must be a number"},
      {"\"layers\"", "\"attributes\": {\"range\": 255}, \"layers\"",
       "attribute 'range' is unknown"},
      {"\"layers\"", "\"atributes\": {}, \"layers\"", "key 'atributes' is unknown"},
      {"\"data\"", "\"scale\": 2, \"data\"", "tensor 'blur.weight': key 'scale' is unknown"},
      {"\"blur\", \"op\"", "\"blurred\", \"op\"", "tensor 'blur.bias' is no part of any layer"}};
  for (const auto& [from, to, cause] : cases) {
    const auto first = test::parse(edited(from, to));
    REQUIRE_OK(first);
    REQUIRE(!first->warnings().empty());
    CHECK_MESSAGE(test::mentions(first->warnings()[0], cause), first->warnings()[0]);
    CHECK_ERROR(test::parse(edited("\"version\": 1", "\"version\": 2", edited(from, to))), cause);
  }
}

TEST_CASE("safetensors must be tiled by their tensors, and keep other metadata") {
  const auto noted =
      test::parse(edited("\"layers\"", "\"metadata\": {\"licence\": \"MIT\"}, \"layers\""));
  REQUIRE_OK(noted);
  const std::string bytes = to_safetensors(*noted);
  CHECK(noted->hash() == test::parse(tiny)->hash());
  CHECK(test::mentions(to_json(*test::parse(bytes)), "\"metadata\": {\"licence\":\"MIT\"}"));
  CHECK_ERROR(test::parse(bytes + "abcd"), "4 bytes follow the last tensor");
  CHECK_ERROR(test::parse(edited("[0,4]", "[4,8]", bytes)), "follows a gap");
  CHECK_ERROR(test::parse(edited("[4,12]", "[2,10]", bytes)), "overlaps another");
}

TEST_CASE("JSON as Windows saves it") {
  std::string crlf;
  std::string utf16 = "\xff\xfe";
  for (const char c : tiny) {
    crlf += c == '\n' ? "\r\n" : std::string(1, c);
    utf16 += {c, '\0'};
  }
  for (const std::string& text : {"\xef\xbb\xbf" + crlf, utf16}) {
    const auto model = test::parse(text);
    REQUIRE_OK(model);
    CHECK(model->hash() == test::parse(tiny)->hash());
  }
}

TEST_CASE("whole numbers may be written with a point") {
  const auto model = test::parse(edited("[1, 2]", "[1.0, 2e0]", edited(": 1,", ": 1.0,")));
  REQUIRE_OK(model);
  CHECK(model->hash() == test::parse(tiny)->hash());
  for (const char* bad : {"[1, 2.5]", "[1, 4294967298]", "[1, -1e30]"})
    CHECK_ERROR(prepare(edited("[1, 2]", bad)), "'kernel' must be text, a whole number");
}

TEST_CASE("faults are named") {
  CHECK_ERROR(prepare(edited(": 1,", ": \"1\",")), "'version' must be a whole number");
  CHECK_ERROR(prepare(edited("\"tiny\"", "null")), "'name' must be text");
  CHECK_ERROR(prepare(edited("\"layers\"", "\"Layers\"")), "'layers' must be a list");
  CHECK_ERROR(prepare(edited("\"input\"", "\"INPUT\"")), "no layer's op is 'input'");
  CHECK_ERROR(prepare("// a note\n" + tiny), "starts with '{'");
  CHECK_ERROR(prepare(edited("[1, 1, 1, 2]", "[1, 1, 2, 1]")),
              "layer 'blur': tensor 'weight' has shape [1, 1, 2, 1]; expected [1, 1, 1, 2]");
  CHECK_ERROR(prepare(edited("blur.bias", "b", edited("blur.bias", "b"))),
              "layer 'blur': tensor 'bias' is missing");
  for (const char* bad : {"NaN", "-Infinity", "1e39"}) {
    CHECK_ERROR(prepare(edited("0.75", bad)), "tensor 'blur.weight': value 1 is NaN or infinite");
  }
  std::string binary = to_safetensors(*test::parse(tiny));
  CHECK_ERROR(prepare(binary.replace(binary.size() - 2, 2, "\xc0\x7f")),
              "'blur.weight': value 1 is NaN");
  CHECK_ERROR(prepare(edited("\"version\": 1", "\"version\": 3")), "version 3 is newer");
  CHECK_ERROR(prepare(edited("OIHW", "HWIO")), "layout must be OIHW");
  CHECK_ERROR(prepare(edited("\"conv\"", "\"lstm\"")), "layer 'blur': unknown operator 'lstm'");
  CHECK_ERROR(prepare(edited("[\"in\"]", "[\"blur\"]")), "'blur' is no earlier layer");
  CHECK_ERROR(prepare(edited("[1, 2]}", "[1, 2], \"pads\": [1, 1]}")), "'pads' must be 4 numbers");
  CHECK_ERROR(prepare(edited("[1, 1, 1, 2]", "[65536, 65536, 65536, 65536]")), "too large");
  CHECK_ERROR(prepare(edited("0.25,", "0.25")), "line 5");
  CHECK_ERROR(prepare("{\"a\":" + std::string(100000, '[')), "deeper than 16");
  CHECK_ERROR(load_model("no such file.json"), "no such file.json: No such file");
}

TEST_CASE("a bare state dict is recognised in each of its forms") {
  const std::string table = R"({"w":{"dtype":"F32","shape":[1],"data_offsets":[0,4]}})";
  const std::string safetensors =
      static_cast<char>(table.size()) + std::string(7, '\0') + table + "1234";
  for (const std::string& bytes :
       {safetensors, std::string("PK\x03\x04..."), std::string(R"({"conv.weight": [[1]]})")}) {
    CHECK_ERROR(test::parse(bytes), "bare PyTorch state dict");
  }
}

TEST_CASE("sums that could overflow are refused at load") {
  test::Random random(1);
  for (const char* type : {"i16", "u8"}) {
    test::Graph graph(type, 4, random);
    const std::string name = graph.conv({"input"}, 1, 3);
    test::Graph scaled = graph;
    test::fill(graph.data.tensors[name + ".weight"], type[0] == 'i' ? 2000 : 65);
    CHECK_ERROR(Network::create(Model(graph.data)), type[0] == 'i' ? "could overflow" : "-64..64");
    test::set_first(scaled.data.tensors[name + ".multiplier"], 1 << 30);
    CHECK_ERROR(Network::create(Model(scaled.data)), "layer 'conv1': channel 0 could overflow");
  }
}
