// Prints rows as tables or as JSON. Each row is printed at once, since a slow board may take
// minutes for all of them.
#pragma once

#include <cstdio>
#include <string>
#include <vector>

#include "check/program/options.hpp"

namespace check {

struct Column {
  enum Kind { text, number };

  const char* name;  ///< It heads the table's column, and is the key in JSON.
  int width;
  Kind kind = text;
};

/// Every table ends with the columns "result" and "note".
struct Outcome {
  enum Kind { ok, unpinned, skipped, failed };

  Kind kind = ok;
  std::string note = {};
};

class Report {
 public:
  /// Nothing is printed before the first table, so a bad request leaves no half of a report.
  Report(std::FILE* out, const Options& options)
      : out_(out), json_(options.json), levels_(options.levels) {}

  void begin_table(const char* name, std::vector<Column> columns);

  /// The first cell names the row. Cells that are empty or left out are null in JSON.
  void add_row(std::vector<std::string> cells, const Outcome& outcome);

  /// Prints the summary, which names the rows that failed. Returns whether none did.
  bool finish();

 private:
  void print_head() const;
  void end_table() const;
  void print_line(const std::vector<std::string>& cells) const;
  void print_object(const std::vector<std::string>& cells) const;

  std::FILE* out_;
  bool json_;
  Levels levels_;
  std::vector<Column> columns_;  ///< It is empty before the first table.
  bool table_has_rows_ = false;
  int counts_[Outcome::failed + 1] = {};
  std::vector<std::string> failed_;
};

struct NamedList {
  const char* name;
  std::vector<std::string> items;
};

/// Prints plain lists of names, in place of a report.
void print_lists(std::FILE* out, const Options& options, const std::vector<NamedList>& lists);

}  // namespace check
