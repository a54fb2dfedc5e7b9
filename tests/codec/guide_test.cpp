#include <fstream>

#include "support/support.hpp"

namespace {

std::string without_spaces(const std::string& relative) {
  std::ifstream file(test::source_path(relative));
  std::string text;
  for (char c = 0; file >> c;) text += c;
  return text;
}

}  // namespace

TEST_CASE("the embedding guide quotes only code that is compiled and run") {
  const std::string guide = without_spaces("docs/guides/walkthrough.md");
  const std::string source = without_spaces("examples/embed/tiny_codec.cpp") +
                             without_spaces("examples/embed/loop/main.cpp");
  const std::string fence = "```cpp";
  int quotes = 0;
  for (std::size_t at = guide.find(fence); at != std::string::npos;
       at = guide.find(fence, at), ++quotes) {
    at += fence.size();
    const std::string quote = guide.substr(at, guide.find("```", at) - at);
    CHECK_MESSAGE(test::mentions(source, quote), quote);
  }
  CHECK(quotes >= 5);
}
