// Runs pelnet-check inside the test's own process.
#pragma once

#include <cstdio>
#include <nlohmann/json.hpp>

#include "check/program/program.hpp"
#include "compiled_models.hpp"
#include "support/support.hpp"

namespace test {

using Json = nlohmann::json;

struct Run {
  check::ExitStatus status;
  std::string out;
  std::string errors;

  explicit Run(const std::vector<std::string>& arguments,
               const check::CompiledModels& models = compiled_models) {
    std::FILE* const out_file = std::tmpfile();
    std::FILE* const error_file = std::tmpfile();
    status = check::run_program(arguments, models, out_file, error_file);
    out = read_and_close(out_file);
    errors = read_and_close(error_file);
  }

  Json json() const { return Json::parse(out); }

  /// Returns the rows of a table of the JSON report that have this result.
  std::vector<Json> rows(const char* table, const char* result) const {
    std::vector<Json> found;
    const Json report = json();
    for (const Json& row : report.at(table)) {
      if (row.at("result") == result) found.push_back(row);
    }
    return found;
  }

 private:
  static std::string read_and_close(std::FILE* file) {
    std::string text(static_cast<std::size_t>(std::ftell(file)), ' ');
    std::rewind(file);
    text.resize(std::fread(text.data(), 1, text.size(), file));
    std::fclose(file);
    return text;
  }
};

inline const pelnet_embedded& compiled(const std::string& name) {
  for (const pelnet_embedded* model : compiled_models) {
    if (name == model->name) return *model;
  }
  throw std::runtime_error("no model is named " + name);
}

}  // namespace test
