#include <cinttypes>

#include "command/command.hpp"
#include "command/io/output.hpp"
#include "command/json.hpp"
#include "command/models.hpp"
#include "command/summary.hpp"

namespace pelnet::cli {
namespace {

class Inspect : public Command {
  void declare(Options& options) override {
    options.add("MODEL", model_, "A shipped model's name or a weights file").required();
    options.add("-o,--output", output_,
                "Convert to this file: JSON if it ends in .json or is -, else safetensors");
    options.add("--json", json_, "Report as JSON");
  }

  void run(const Context& context) override {
    const Model model = find_model(model_);
    const Summary summary = check(summarise(model, context), model_);
    if (!output_.empty()) {
      const std::string ending =
          output_.substr(output_.size() - std::min<std::size_t>(output_.size(), 5));
      const std::string bytes =
          encode_model(model, ending == ".json" || ending == ".JSON" || ending == "-");
      io::write_bytes(output_, bytes.data(), bytes.size());
      if (output_ == "-" || !json_) return;
    }
    char hash[17];
    std::snprintf(hash, sizeof hash, "%016" PRIx64, model.hash());
    if (!json_) {
      std::printf("%s: for %s, hash %s\n%-22s %-18s %-4s %8s %10s %12s\n", model.name().c_str(),
                  model.tool().c_str(), hash, "layer", "operator", "type", "channels", "parameters",
                  "MAC/sample");
    }
    Json layers = Json::array();
    std::size_t parameters = 0;
    double macs = 0;
    for (const LayerSummary& l : summary.layers) {
      parameters += l.parameters;
      macs += l.macs;
      layers.push(Json::object()
                      .set("name", l.name)
                      .set("op", l.op)
                      .set("type", l.type)
                      .set("channels", l.channels)
                      .set("parameters", l.parameters)
                      .set("macs_per_sample", l.macs));
      if (json_) continue;
      std::printf("%-22s %-18s %-4s %8d %10zu %12.1f\n", l.name.c_str(), l.op.c_str(),
                  l.type.c_str(), l.channels, l.parameters, l.macs);
    }
    if (json_) {
      Json::object()
          .set("name", model.name())
          .set("tool", model.tool())
          .set("hash", hash)
          .set("parameters", parameters)
          .set("scratch_bytes", summary.scratch_bytes)
          .set("macs_per_sample", macs)
          .set("layers", layers)
          .print();
    } else {
      std::printf("%zu parameters, %.0f multiply-adds a sample, %zu bytes of scratch\n", parameters,
                  macs, summary.scratch_bytes);
    }
  }

  std::string model_, output_;
  bool json_ = false;
};

const Registration<Inspect> inspect_command("inspect",
                                            "List a model's layers and cost, or convert it");

}  // namespace
}  // namespace pelnet::cli
