#include "check/program/report.hpp"

#include <algorithm>
#include <utility>

#include "check/pins/pins.hpp"
#include "pelnet/core/version.hpp"

namespace check {
namespace {

/// They are in the order of Outcome::Kind.
constexpr const char* outcome_names[] = {"ok", "unpinned", "skipped", "FAILED"};

std::string json_string(const std::string& text) {
  std::string quoted = "\"";
  for (const char c : text) {
    const auto code = static_cast<unsigned char>(c);
    if (code < ' ' || c == '"' || c == '\\') {
      quoted += "\\u00" + hexadecimal(code);
    } else {
      quoted += c;
    }
  }
  return quoted + "\"";
}

std::string json_list(const std::vector<std::string>& texts) {
  std::string items;
  for (const std::string& text : texts) items += (items.empty() ? "" : ", ") + json_string(text);
  return "[" + items + "]";
}

}  // namespace

void Report::print_head() const {
  if (!json_) {
    std::fprintf(out_, "pelnet %s, on the levels: %s\n", pelnet::version,
                 level_names(levels_).c_str());
    return;
  }
  std::vector<std::string> names;
  for (const pelnet::Isa level : levels_) names.emplace_back(pelnet::name(level));
  std::fprintf(out_, "{\n  \"version\": \"%s\",\n  \"levels\": %s,\n", pelnet::version,
               json_list(names).c_str());
}

void Report::begin_table(const char* name, std::vector<Column> columns) {
  if (columns_.empty()) {
    print_head();
  } else {
    end_table();
  }
  columns_ = std::move(columns);
  columns_.push_back({"result", 8});
  columns_.push_back({"note", 0});
  table_has_rows_ = false;
  if (json_) {
    std::fprintf(out_, "  \"%s\": [", name);
    return;
  }
  std::vector<std::string> heads;
  for (const Column& column : columns_) heads.emplace_back(column.name);
  std::fputs("\n", out_);
  print_line(heads);
}

void Report::add_row(std::vector<std::string> cells, const Outcome& outcome) {
  ++counts_[outcome.kind];
  const bool is_listed = std::count(failed_.begin(), failed_.end(), cells[0]) != 0;
  if (outcome.kind == Outcome::failed && !is_listed) failed_.push_back(cells[0]);
  cells.resize(columns_.size() - 2);
  cells.emplace_back(outcome_names[outcome.kind]);
  cells.push_back(outcome.note);
  if (json_) {
    print_object(cells);
  } else {
    print_line(cells);
  }
  table_has_rows_ = true;
  std::fflush(out_);
}

bool Report::finish() {
  end_table();
  if (json_) {
    std::fprintf(out_, "  \"failed\": %s\n}\n", json_list(failed_).c_str());
    return failed_.empty();
  }
  std::string summary = std::to_string(counts_[Outcome::ok]) + " ok";
  for (const Outcome::Kind kind : {Outcome::unpinned, Outcome::skipped, Outcome::failed}) {
    if (counts_[kind] > 0)
      summary += ", " + std::to_string(counts_[kind]) + " " + outcome_names[kind];
  }
  if (!failed_.empty()) summary += ":";
  for (const std::string& name : failed_) summary += " " + name;
  std::fprintf(out_, "\n%s\n", summary.c_str());
  return failed_.empty();
}

void Report::end_table() const {
  if (json_) std::fputs("\n  ],\n", out_);
}

void Report::print_line(const std::vector<std::string>& cells) const {
  std::string line;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const auto width = std::max(static_cast<std::size_t>(columns_[i].width), cells[i].size());
    const std::string padding(width - cells[i].size(), ' ');
    line += columns_[i].kind == Column::number ? padding + cells[i] : cells[i] + padding;
    line += "  ";
  }
  line.erase(line.find_last_not_of(' ') + 1);
  std::fprintf(out_, "%s\n", line.c_str());
}

void Report::print_object(const std::vector<std::string>& cells) const {
  std::string members;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    std::string value = columns_[i].kind == Column::number ? cells[i] : json_string(cells[i]);
    if (cells[i].empty()) value = "null";
    members += (i > 0 ? ", " : "") + json_string(columns_[i].name) + ": " + value;
  }
  std::fprintf(out_, "%s\n    {%s}", table_has_rows_ ? "," : "", members.c_str());
}

void print_lists(std::FILE* out, const Options& options, const std::vector<NamedList>& lists) {
  std::string text;
  for (const NamedList& list : lists) {
    if (options.json) {
      text += (text.empty() ? "{\n  " : ",\n  ") + json_string(list.name) + ": " +
              json_list(list.items);
      continue;
    }
    text += std::string(list.name) + ":\n";
    for (const std::string& item : list.items) text += "  " + item + "\n";
  }
  if (options.json) text += "\n}\n";
  std::fputs(text.c_str(), out);
}

}  // namespace check
