// Reads the project's Markdown pages, and lists the files that they may refer to.
#pragma once

#include <string>
#include <vector>

namespace test {

/// A fenced block of a page.
struct CodeBlock {
  std::string language;
  std::string text;
  /// The number of the block's first line in its page.
  int line = 0;
  /// The source file that a `<!-- quoted from PATH -->` line names just before the block, if any.
  std::string quoted_from;
};

struct Page {
  /// The path from the root of the checkout.
  std::string path;
  /// Everything outside the fenced blocks.
  std::string prose;
  std::vector<std::string> headings;
  std::vector<CodeBlock> blocks;
};

/// Returns the paths of the project's files and folders, from the root of the checkout.
const std::vector<std::string>& source_tree();

/// Returns every Markdown file of the project.
const std::vector<Page>& manual();

/// Returns the contents of a file in the checkout.
std::string read_source(const std::string& path);

bool starts_with(const std::string& text, const std::string& prefix);
bool ends_with(const std::string& text, const std::string& suffix);

}  // namespace test
