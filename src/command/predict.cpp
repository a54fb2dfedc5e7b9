// pelnet predict: measures each intra tool on depth maps, without coding them.
#include <functional>

#include "command/command.hpp"
#include "command/io/writer.hpp"
#include "command/json.hpp"
#include "command/survey.hpp"

namespace pelnet::cli {
namespace {

/// Every MSE, saving and share in the report is a mean over the files.
Json report(const std::vector<Survey>& results) {
  const auto mean = [&](const auto& of) {
    double sum = 0;
    for (const Survey& result : results) sum += std::invoke(of, result);
    return sum / static_cast<double>(results.size());
  };
  const auto saving = [&](double Survey::*with) {
    return mean([=](const Survey& r) { return r.saving(r.*with); });
  };
  const auto share = [](const Survey& r, long long wins) {
    return static_cast<double>(wins) / static_cast<double>(r.blocks);
  };
  Json vvc_shares = Json::array();
  Json attention_shares = Json::array();
  for (int mode = 0; mode < Survey::vvc_modes + results[0].candidates; ++mode) {
    const auto index = static_cast<std::size_t>(mode);
    Json& shares = mode < Survey::vvc_modes ? vvc_shares : attention_shares;
    shares.push(mean([&](const Survey& r) { return share(r, r.wins[index]); }));
  }
  long long blocks = 0;
  for (const Survey& result : results) blocks += result.blocks;
  return Json::object()
      .set("blocks", blocks)
      .set("mse_vvc", mean(&Survey::vvc))
      .set("mse_with_attention", mean(&Survey::with_attention))
      .set("mse_with_first_candidate", mean(&Survey::with_first_candidate))
      .set("mse_with_geometric", mean(&Survey::with_geometric))
      .set("mse_first_candidate", mean(&Survey::first_candidate))
      .set("saving_percent", saving(&Survey::with_attention))
      .set("saving_percent_first_candidate", saving(&Survey::with_first_candidate))
      .set("saving_percent_geometric", saving(&Survey::with_geometric))
      .set("attention_share", mean(&Survey::attention_share))
      .set("geometric_share", mean([&](const Survey& r) { return share(r, r.geometric_wins); }))
      .set("mode_shares", Json::object().set("vvc", vvc_shares).set("attention", attention_shares));
}

class Predict : public Command {
  void declare(Options& options) override {
    options.add("DEPTH", inputs_, "Depth maps: 8 to 16 bits").required();
    options.add("--block", block_, "4, 8, 16 or 32 (default: 16, or a named model's own)");
    options.add("--model", model_, "extended, published, a shipped model's name or a weights file");
    options.add("--picture", picture_, "Draw the predictions of one depth map to this file");
    options.add("--json", json_, "Report as JSON");
    reading_.declare(options);
  }

  void run(const Context& context) override {
    if (!picture_.empty() && inputs_.size() > 1)
      throw Failure(picture_, "--picture takes one depth map at a time");
    if (picture_ == "-" && json_) throw Failure("--picture", "standard output is taken by --json");
    const Model model = find_depth_model(model_, block_.value_or(16));
    const auto own = model.data().attributes.find("block");
    if (block_ && model.tool() == "depth_intra" && own != model.data().attributes.end() &&
        own->second != *block_) {
      throw Failure(model_, "this model predicts blocks of " + std::to_string(own->second) +
                                ", not " + std::to_string(*block_));
    }
    std::vector<Survey> results;
    Json files = Json::array();
    for (const std::string& path : inputs_) {
      const io::Frame depth = read_depth(path, reading_.get());
      Survey& result = results.emplace_back(survey(depth, path, model, context));
      if (!picture_.empty()) io::write_picture(picture_, draw_survey(depth, result));
      result.pictures = {};  // the report needs only the figures
      if (!json_) print_survey(path, result, picture_ == "-" ? stderr : stdout);
      files.push(report({result}).set("file", path));
    }
    if (json_) {
      report(results)
          .set("model", model.name())
          .set("block", results[0].block)
          .set("files", files)
          .print();
    } else if (results.size() > 1) {
      double sum = 0;
      for (const Survey& result : results) sum += result.saving(result.with_attention);
      std::printf("mean over %zu files: %.1f %% less\n", results.size(),
                  sum / static_cast<double>(results.size()));
    }
  }

  std::vector<std::string> inputs_;
  std::optional<int> block_;
  std::string model_ = "extended";
  std::string picture_;
  bool json_ = false;
  InputOptions reading_;
};

const Registration<Predict> predict_command("predict", "Measure intra prediction on depth maps");

}  // namespace
}  // namespace pelnet::cli
