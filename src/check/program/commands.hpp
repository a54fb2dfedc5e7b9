// The commands of pelnet-check. Each adds its rows to a report. A bad request is an error, and what
// fails in a good one is a row.
#pragma once

#include "check/program/options.hpp"
#include "check/program/program.hpp"
#include "check/program/report.hpp"
#include "pelnet/model/model.hpp"

namespace check {

/// A model that is opened only when its turn comes, so that a small board holds one at a time.
struct ModelSource {
  std::string name;  ///< The name of a compiled-in model, or a file's path.
  const pelnet_embedded* compiled = nullptr;  ///< It is null for a file.

  pelnet::Result<pelnet::Model> open() const;
};

/// Returns the compiled-in model of this name, or else the file.
pelnet::Result<ModelSource> find_model(const std::string& name, const CompiledModels& compiled);

/// Without names, it returns every compiled-in model.
pelnet::Result<std::vector<ModelSource>> find_models(const std::vector<std::string>& names,
                                                     const CompiledModels& compiled);

/// It maps the name of a row to its hash, in lower-case hexadecimal.
using HashTable = std::map<std::string, std::string>;

/// Returns the project's pinned hashes. The user's `file`, if it is named, adds and replaces rows.
pelnet::Result<HashTable> pinned_hashes(const std::string& file);

pelnet::Status check_kernels(const Options& options, Report& report);
pelnet::Status check_models(const Options& options, const CompiledModels& compiled,
                            const HashTable& pinned, Report& report);
pelnet::Status time_tools(const Options& options, const CompiledModels& compiled, Report& report);

/// Prints lines for a file of hashes. It fails for a model on whose output the levels differ.
pelnet::Status print_hashes(const Options& options, const CompiledModels& compiled, std::FILE* out);

}  // namespace check
