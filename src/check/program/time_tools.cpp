// The command `time`.
#include "check/program/commands.hpp"
#include "check/program/thread_pool.hpp"
#include "check/program/timing.hpp"
#include "check/support/activity.hpp"

namespace check {
namespace timing {

using pelnet::Error;
using pelnet::Isa;
using pelnet::Result;
using pelnet::Status;

/// This is a model, a tool that has no model, or a model with the tool that --tool names.
struct Subject {
  std::optional<ModelSource> model;
  std::optional<Tool> tool;

  std::string name() const { return model ? model->name : tool->name; }
};

std::optional<Tool> find_tool(const std::string& name) {
  for (const Tool& tool : tools()) {
    if (name == tool.name) return tool;
  }
  return std::nullopt;
}

std::vector<Subject> subjects_of(const Tool& tool, const CompiledModels& compiled) {
  if ((tool.takes & Tool::model) == 0) return {{std::nullopt, tool}};
  std::vector<Subject> subjects;
  for (const pelnet_embedded* model : compiled) {
    if (std::string_view(model->tool) == tool.name)
      subjects.push_back({ModelSource{model->name, model}, tool});
  }
  return subjects;
}

/// What one name of the command line stands for. At least one of its subjects must get timed.
using Group = std::vector<Subject>;

Result<Group> group_of_tool(const Tool& tool, const CompiledModels& compiled) {
  Group group = subjects_of(tool, compiled);
  if (!group.empty()) return group;
  return Status(Error::invalid_argument, "no model for ", tool.name,
                " is compiled in; name a weights file");
}

Group everything(const CompiledModels& compiled) {
  Group group;
  for (const pelnet_embedded* model : compiled)
    group.push_back({ModelSource{model->name, model}, std::nullopt});
  for (const Tool& tool : tools()) {
    if ((tool.takes & Tool::model) == 0) group.push_back({std::nullopt, tool});
  }
  return group;
}

Result<std::vector<Group>> find_groups(const Options& options, const CompiledModels& compiled) {
  const std::optional<Tool> chosen = find_tool(options.tool);
  if (!chosen && !options.tool.empty())
    return Status(Error::invalid_argument, "there is no tool '", options.tool,
                  "'; see `pelnet-check list`");
  if (options.names.empty()) {
    if (!chosen) return std::vector<Group>{everything(compiled)};
    PELNET_TRY_VALUE(group, group_of_tool(*chosen, compiled));
    return std::vector<Group>{group};
  }
  if (chosen && (chosen->takes & Tool::model) == 0)
    return Status(Error::invalid_argument, chosen->name, " takes no model");

  std::vector<Group> groups;
  for (const std::string& name : options.names) {
    const Result<ModelSource> model = find_model(name, compiled);
    const std::optional<Tool> tool = find_tool(name);
    // A compiled-in model goes before a tool of the same name, and a tool before a file.
    if (tool && !chosen && !(model && model->compiled != nullptr)) {
      PELNET_TRY_VALUE(group, group_of_tool(*tool, compiled));
      groups.push_back(group);
      continue;
    }
    PELNET_TRY(model.status());
    groups.push_back({{*model, chosen}});
  }
  return groups;
}

/// Returns the settings for each size or block. Their contexts are not set.
std::vector<Settings> each_size(const Options& options, const Tool& tool) {
  Settings usual;
  usual.bit_depth = options.bit_depth.value_or(tool.usual_bit_depth);
  usual.qp = options.qp.value_or(usual.qp);
  std::vector<Settings> all;
  for (const pelnet::Size size : options.sizes) all.emplace_back(usual).picture = size;
  for (const int side : options.blocks) all.emplace_back(usual).block = side;
  if (all.empty()) all.push_back(usual);
  return all;
}

Status check_suits(const Tool& tool, const Settings& settings) {
  if (settings.block && (tool.takes & Tool::block) == 0)
    return Status(Error::unsupported, "it takes whole pictures, not blocks");
  if (settings.context.threads > 1 && (tool.takes & Tool::threads) == 0)
    return Status(Error::unsupported, "it runs on one thread");
  return {};
}

std::string microseconds(double seconds) {
  char text[32];
  std::snprintf(text, sizeof text, "%.2f", 1e6 * seconds);
  return text;
}

class Timer {
 public:
  Timer(const Options& options, Report& report) : options_(options), report_(report) {
    constexpr Column::Kind number = Column::number;
    report.begin_table("times", {{"name", 26},
                                 {"call", 14},
                                 {"size", 9},
                                 {"bits", 4, number},
                                 {"level", 11},
                                 {"threads", 7, number},
                                 {"scratch_bytes", 13, number},
                                 {"calls", 6, number},
                                 {"median_us", 12, number},
                                 {"p99_us", 12, number}});
  }

  void time_group(const Group& group) {
    has_result_ = false;
    for (const Subject& subject : group) {
      name_ = subject.name();
      const Status status = time_subject(subject);
      if (!status) add_row({name_}, {Outcome::failed, status.message()});
    }
    if (!has_result_)
      add_row({name_}, {Outcome::failed, "nothing could be timed with these options"});
  }

 private:
  Status time_subject(const Subject& subject) {
    const ActivityScope scope(name_.c_str(), Isa::automatic);
    std::optional<pelnet::Model> model;
    std::optional<Tool> tool = subject.tool;
    if (subject.model) {
      PELNET_TRY_VALUE(opened, subject.model->open());
      model = opened;
      // A model for a host's own tool can still run as a network.
      if (!tool) tool = find_tool(model->tool());
      if (!tool) tool = find_tool("network");
    }
    const std::vector<Settings> sizes = each_size(options_, *tool);
    Create* const create = sizes[0].bit_depth == 8 ? tool->create_8_bit : tool->create_deeper;
    PELNET_TRY_VALUE(prepare, create(model ? &*model : nullptr));
    model.reset();

    const bool has_levels = (tool->takes & Tool::levels) != 0;
    for (Settings settings : sizes) {
      for (const int threads : options_.threads) {
        const ThreadPool pool(threads);
        for (const Isa level : has_levels ? options_.levels : Levels{Isa::automatic}) {
          settings.context = pool.context(level);
          time_settings(*tool, prepare, settings);
        }
      }
    }
    return {};
  }

  void time_settings(const Tool& tool, const Prepare& prepare, const Settings& settings) {
    const Isa level = settings.context.isa;
    const ActivityScope scope(name_.c_str(), level);
    const auto cells = [&](const std::string& call, const std::string& size) {
      return std::vector<std::string>{name_,
                                      call,
                                      size,
                                      std::to_string(settings.bit_depth),
                                      level != Isa::automatic ? pelnet::name(level) : "",
                                      std::to_string(settings.context.threads)};
    };
    const Status suits = check_suits(tool, settings);
    const Result<Workload> workload =
        suits ? pelnet::detail::allocating([&] { return prepare(settings); }) : suits;
    if (!workload) return add_row(cells("", asked_size(settings)), outcome_of(workload.status()));

    for (const Call& call : workload->calls) {
      std::vector<std::string> row = cells(call.name, workload->size);
      row.push_back(std::to_string(workload->scratch_bytes));
      const Result<std::vector<double>> times = time_call(call, options_);
      if (times) {
        row.push_back(std::to_string(times->size()));
        row.push_back(microseconds(percentile(*times, 50)));
        row.push_back(microseconds(percentile(*times, 99)));
      }
      add_row(row, outcome_of(times.status()));
    }
  }

  std::string asked_size(const Settings& settings) const {
    if (settings.block) return size_text({*settings.block, *settings.block});
    return options_.sizes.empty() ? "" : size_text(settings.picture);
  }

  /// Lists of settings often hold some that one of the tools cannot take, which is no failure.
  static Outcome outcome_of(const Status& status) {
    if (status) return {};
    return {status.code() == Error::unsupported ? Outcome::skipped : Outcome::failed,
            status.message()};
  }

  void add_row(const std::vector<std::string>& cells, const Outcome& outcome) {
    if (outcome.kind != Outcome::skipped) has_result_ = true;
    report_.add_row(cells, outcome);
  }

  const Options& options_;
  Report& report_;
  std::string name_;         ///< The subject that is being timed.
  bool has_result_ = false;  ///< The group has a row that was not skipped.
};

}  // namespace timing

pelnet::Status time_tools(const Options& options, const CompiledModels& compiled, Report& report) {
  const bool wants_threads = *std::max_element(options.threads.begin(), options.threads.end()) > 1;
  if (wants_threads && !ThreadPool::has_threads())
    return pelnet::Status(pelnet::Error::invalid_argument,
                          "--threads: this build's C++ library has no threads");
  PELNET_TRY_VALUE(groups, timing::find_groups(options, compiled));
  timing::Timer timer(options, report);
  for (const timing::Group& group : groups) timer.time_group(group);
  return {};
}

}  // namespace check
