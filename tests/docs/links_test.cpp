// The links and the paths in the manual lead somewhere, and it lists every released header.
#include <algorithm>
#include <cctype>
#include <filesystem>
#include <sstream>

#include "docs/manual.hpp"
#include "support/support.hpp"

namespace {

/// Returns each part of `text` that lies between `opening` and the next `closing`.
std::vector<std::string> parts_between(const std::string& text, const std::string& opening,
                                       char closing) {
  std::vector<std::string> parts;
  std::size_t start = text.find(opening);
  while (start != std::string::npos) {
    start += opening.size();
    const std::size_t end = text.find(closing, start);
    if (end == std::string::npos) break;
    parts.push_back(text.substr(start, end - start));
    start = text.find(opening, end + 1);
  }
  return parts;
}

bool is_letter_or_digit(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0; }

/// Returns the anchor that GitHub gives a heading.
std::string anchor_of(const std::string& heading) {
  std::string anchor;
  for (const char c : heading) {
    if (c == ' ' || c == '-') anchor += '-';
    if (is_letter_or_digit(c) || c == '_') anchor += static_cast<char>(std::tolower(c));
  }
  return anchor;
}

bool has_anchor(const std::string& path, const std::string& anchor) {
  for (const test::Page& page : test::manual()) {
    if (page.path != path) continue;
    for (const std::string& heading : page.headings) {
      if (anchor_of(heading) == anchor) return true;
    }
  }
  return false;
}

bool in_source_tree(const std::string& path) {
  return std::binary_search(test::source_tree().begin(), test::source_tree().end(), path);
}

/// Whether a relative link on `page` leads to a file, and to a heading if it names one.
bool link_resolves(const test::Page& page, const std::string& link) {
  const std::size_t hash = link.find('#');
  const std::string file = link.substr(0, hash);
  std::string target = page.path;
  if (!file.empty()) {
    const std::filesystem::path folder = std::filesystem::path(page.path).parent_path();
    target = (folder / file).lexically_normal().generic_string();
  }
  if (hash == std::string::npos) return in_source_tree(target);
  return has_anchor(target, link.substr(hash + 1));
}

/// Whether a word of code names one of the project's files or folders. It does if it has the
/// extension of a source file, or starts with a folder of the project or of its headers.
bool names_project_path(const std::string& word) {
  // These mark a pattern, a placeholder, a system header, or a file that a build makes.
  for (const char* mark : {"*", "$", "NAME", "VERSION", "<", "build/"}) {
    if (test::mentions(word, mark)) return false;
  }
  for (const char* extension : {".c", ".cmake", ".cpp", ".h", ".hpp", ".md", ".py", ".pyi"}) {
    if (test::ends_with(word, extension)) return word != extension;
  }
  const std::size_t slash = word.find('/');
  if (slash == std::string::npos) return false;
  const std::string folder = word.substr(0, slash);
  return in_source_tree(folder) || in_source_tree("include/pelnet/" + folder);
}

/// Returns the words of some code that name paths in the project.
std::vector<std::string> project_paths_in(std::string code) {
  const std::string punctuation_in_words = "_-./*$<";
  for (char& c : code) {
    if (!is_letter_or_digit(c) && punctuation_in_words.find(c) == std::string::npos) c = ' ';
  }
  std::vector<std::string> paths;
  std::istringstream words(code);
  for (std::string word; words >> word;) {
    if (names_project_path(word)) paths.push_back(word);
  }
  return paths;
}

/// Returns the paths in a page's inline code and in its shell commands.
std::vector<std::string> project_paths_in(const test::Page& page) {
  std::vector<std::string> paths;
  for (const std::string& code : parts_between(page.prose, "`", '`')) {
    for (const std::string& path : project_paths_in(code)) paths.push_back(path);
  }
  for (const test::CodeBlock& block : page.blocks) {
    if (block.language != "sh") continue;
    // In a command, a name without a folder is one of the reader's own files.
    for (const std::string& path : project_paths_in(block.text)) {
      if (test::mentions(path, "/")) paths.push_back(path);
    }
  }
  return paths;
}

/// Pages often leave out the leading folders of a path, so this accepts the end of any path.
bool path_exists(std::string path) {
  if (test::ends_with(path, "/")) path.pop_back();
  const std::string ending = "/" + path;
  const auto matches = [&](const std::string& known) { return test::ends_with(known, ending); };
  return in_source_tree(path) ||
         std::any_of(test::source_tree().begin(), test::source_tree().end(), matches);
}

std::string as_code(const std::string& word) { return "`" + word + "`"; }

}  // namespace

TEST_CASE("each relative link leads to a file, and to a heading in it") {
  int links = 0;
  for (const test::Page& page : test::manual()) {
    for (const std::string& link : parts_between(page.prose, "](", ')')) {
      if (test::mentions(link, "://")) continue;
      ++links;
      CHECK_MESSAGE(link_resolves(page, link), page.path, " links to ", link);
    }
  }
  CHECK(links >= 200);
}

TEST_CASE("each path that the manual names exists") {
  int paths = 0;
  for (const test::Page& page : test::manual()) {
    for (const std::string& path : project_paths_in(page)) {
      ++paths;
      CHECK_MESSAGE(path_exists(path), page.path, " names ", path);
    }
  }
  CHECK(paths >= 200);
}

TEST_CASE("the page of public headers has every released header and name") {
  const std::string page = test::read_source("docs/reference/headers.md");
  const std::string library_folder = "pelnet/";
  int names = 0;
  for (const std::string& path : test::source_tree()) {
    if (!test::starts_with(path, "tests/released/") || !test::ends_with(path, "/headers.txt"))
      continue;
    // Each line of that file has a header, and then the names that it declares.
    std::istringstream words(test::read_source(path));
    for (std::string word; words >> word; ++names) {
      if (test::starts_with(word, library_folder)) word.erase(0, library_folder.size());
      CHECK_MESSAGE(test::mentions(page, as_code(word)), word);
    }
  }
  CHECK(names >= 100);
}
