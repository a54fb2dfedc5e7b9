#include "docs/manual.hpp"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "support/support.hpp"

namespace test {
namespace {

/// The project's folders. A checkout may hold others, such as builds and virtual environments.
constexpr const char* project_folders[] = {".ci",     "bench",  "cmake", "docs",  "examples",
                                           "include", "python", "src",   "tests", "weights"};

std::vector<std::string> list_source_tree() {
  namespace fs = std::filesystem;
  const fs::path root = fs::canonical(source_path(""));
  std::vector<std::string> paths;
  for (const fs::directory_entry& entry : fs::directory_iterator(root)) {
    if (entry.is_regular_file()) paths.push_back(entry.path().filename().string());
  }
  for (const char* folder : project_folders) {
    paths.emplace_back(folder);
    for (const fs::directory_entry& entry : fs::recursive_directory_iterator(root / folder))
      paths.push_back(entry.path().lexically_relative(root).generic_string());
  }
  std::sort(paths.begin(), paths.end());
  return paths;
}

/// Returns PATH if `line` is `<!-- quoted from PATH -->`, and otherwise an empty string.
std::string quoted_path(const std::string& line) {
  const std::string opening = "<!-- quoted from ";
  const std::string closing = " -->";
  if (!starts_with(line, opening) || !ends_with(line, closing)) return "";
  return line.substr(opening.size(), line.size() - opening.size() - closing.size());
}

Page parse_page(const std::string& path) {
  const std::string fence = "```";
  Page page;
  page.path = path;
  std::istringstream lines(read_source(path));
  std::string line;
  std::string previous_line;
  bool in_block = false;
  for (int number = 1; std::getline(lines, line); ++number) {
    // A fence is indented where its block is part of a list item.
    const std::string unindented = line.substr(std::min(line.find_first_not_of(' '), line.size()));
    if (starts_with(unindented, fence)) {
      in_block = !in_block;
      const std::string language = unindented.substr(fence.size());
      if (in_block) page.blocks.push_back({language, "", number + 1, quoted_path(previous_line)});
    } else if (in_block) {
      page.blocks.back().text += line + '\n';
    } else {
      page.prose += line + '\n';
      if (starts_with(line, "#")) page.headings.push_back(line.substr(line.find(' ') + 1));
    }
    previous_line = line;
  }
  REQUIRE_MESSAGE(!in_block, path, " ends inside a fenced block");
  return page;
}

std::vector<Page> parse_manual() {
  std::vector<Page> pages;
  for (const std::string& path : source_tree()) {
    // Tools leave Markdown files in their hidden cache folders.
    const bool hidden = path.find("/.") != std::string::npos;
    if (ends_with(path, ".md") && !hidden) pages.push_back(parse_page(path));
  }
  return pages;
}

}  // namespace

const std::vector<std::string>& source_tree() {
  static const std::vector<std::string> paths = list_source_tree();
  return paths;
}

const std::vector<Page>& manual() {
  static const std::vector<Page> pages = parse_manual();
  return pages;
}

std::string read_source(const std::string& path) {
  const std::ifstream file(source_path(path));
  REQUIRE_MESSAGE(file.good(), "cannot read ", path);
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

bool starts_with(const std::string& text, const std::string& prefix) {
  return text.compare(0, prefix.size(), prefix) == 0;
}

bool ends_with(const std::string& text, const std::string& suffix) {
  return text.size() >= suffix.size() &&
         text.compare(text.size() - suffix.size(), suffix.size(), suffix) == 0;
}

}  // namespace test
