// Every C++ and C block in the manual compiles.
//
// A block is either code at file scope, with its includes, or a quotation from a source file that
// the build compiles. All blocks of the first kind are checked as one translation unit for each
// language, since most of the compiler's time goes into the headers.
#include <cstdlib>
#include <fstream>
#include <sstream>

#include "docs/manual.hpp"
#include "support/support.hpp"

namespace {

std::string without_spaces(const std::string& text) {
  std::istringstream characters(text);
  std::string result;
  for (char c = 0; characters >> c;) result += c;
  return result;
}

/// The blocks of one language, joined into one source file.
class SnippetFile {
 public:
  /// Includes move to the top of the file. A #line directive makes errors point at the page.
  void add(const test::Page& page, const test::CodeBlock& block) {
    ++count_;
    // A namespace for each block lets the blocks use the same names.
    const bool has_namespaces = block.language == "cpp";
    if (has_namespaces) code_ << "namespace snippet_" << count_ << " {\n";
    code_ << "#line " << block.line << " \"" << page.path << "\"\n";
    std::istringstream lines(block.text);
    for (std::string line; std::getline(lines, line);) {
      if (test::starts_with(line, "#include")) {
        includes_ << line << '\n';
        code_ << '\n';
      } else {
        code_ << line << '\n';
      }
    }
    if (has_namespaces) code_ << "}\n";
  }

  int count() const { return count_; }

  /// Writes the file into the build folder and checks its syntax. The compiler prints any errors.
  bool compiles(const std::string& name, const std::string& options) const {
    const std::string folder = PELNET_DOCS_BUILD_DIR;
    const std::string path = folder + "/" + name;
    std::ofstream(path) << includes_.str() << code_.str();
    const std::string command = "'" PELNET_COMPILER "' " + options +
                                " -fsyntax-only -Wall -Wextra -Wconversion -Werror '@" + folder +
                                "/include_options' '" + path + "'";
    return std::system(command.c_str()) == 0;
  }

 private:
  std::ostringstream includes_;
  std::ostringstream code_;
  int count_ = 0;
};

SnippetFile snippets_in(const std::string& language) {
  SnippetFile file;
  for (const test::Page& page : test::manual()) {
    for (const test::CodeBlock& block : page.blocks) {
      if (block.language == language && block.quoted_from.empty()) file.add(page, block);
    }
  }
  return file;
}

}  // namespace

TEST_CASE("the manual's C++ compiles") {
  const SnippetFile file = snippets_in("cpp");
  CHECK(file.count() >= 20);
  CHECK(file.compiles("snippets.cpp", "-std=c++17 -DPELNET_DISPATCH"));
}

TEST_CASE("the manual's C compiles") {
  const SnippetFile file = snippets_in("c");
  CHECK(file.count() >= 1);
  CHECK(file.compiles("snippets.c", "-x c -std=c99 -pedantic"));
}

TEST_CASE("each quotation is in the file that it names") {
  int quotations = 0;
  for (const test::Page& page : test::manual()) {
    for (const test::CodeBlock& block : page.blocks) {
      if (block.quoted_from.empty()) continue;
      ++quotations;
      const std::string source = without_spaces(test::read_source(block.quoted_from));
      CHECK_MESSAGE(test::mentions(source, without_spaces(block.text)), page.path, ":", block.line);
    }
  }
  CHECK(quotations >= 10);
}

TEST_CASE("no block escapes these checks through another name for its language") {
  for (const test::Page& page : test::manual()) {
    for (const test::CodeBlock& block : page.blocks) {
      bool known = false;
      for (const char* language : {"", "c", "cmake", "cpp", "json", "python", "sh"})
        known = known || block.language == language;
      CHECK_MESSAGE(known, page.path, ":", block.line, " is in ", block.language);
    }
  }
}
