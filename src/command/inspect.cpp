// `pelnet inspect` lists a model's layers and their cost, or converts its weights file.
#include <cinttypes>

#include "command/command.hpp"
#include "command/io/file_names.hpp"
#include "command/io/output.hpp"
#include "command/json.hpp"
#include "command/models.hpp"
#include "pelnet/tools/model_summary.hpp"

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
    // This comes first, so that a model that cannot run is not converted either.
    const ModelSummary summary = check(summarise(model, context), model_);
    if (!output_.empty()) convert(model);
    const bool model_went_to_stdout = output_ == "-";
    if (json_ && !model_went_to_stdout) print_json(model, summary);
    if (!json_ && output_.empty()) print_table(model, summary);
  }

  void convert(const Model& model) const {
    const std::string extension = io::extension_of(output_);
    if (extension == "onnx")
      throw Failure(output_, "inspect writes only safetensors and JSON; pelnet-export writes ONNX");
    io::check_output_name(output_, "safetensors", {"safetensors", "json"});
    const bool as_json = extension == "json" || output_ == "-";
    const std::string bytes = encode_model(model, as_json);
    io::write_bytes(output_, bytes.data(), bytes.size());
  }

  static std::string hash_text(const Model& model) {
    char digits[17];
    std::snprintf(digits, sizeof digits, "%016" PRIx64, model.hash());
    return digits;
  }

  /// Returns the parameters and the multiply-adds of all layers together.
  static LayerSummary total_of(const ModelSummary& summary) {
    LayerSummary total;
    for (const LayerSummary& layer : summary.layers) {
      total.parameters += layer.parameters;
      total.macs += layer.macs;
    }
    return total;
  }

  static void print_table(const Model& model, const ModelSummary& summary) {
    std::printf("%s: for %s, hash %s\n", model.name().c_str(), model.tool().c_str(),
                hash_text(model).c_str());
    std::printf("%-22s %-18s %-4s %8s %10s %12s\n", "layer", "operator", "type", "channels",
                "parameters", "MAC/sample");
    for (const LayerSummary& layer : summary.layers) {
      std::printf("%-22s %-18s %-4s %8d %10zu %12.1f\n", layer.name.c_str(), layer.op.c_str(),
                  layer.type.c_str(), layer.channels, layer.parameters, layer.macs);
    }
    const LayerSummary total = total_of(summary);
    std::printf("%zu parameters, %.0f multiply-adds a sample, %zu bytes of scratch\n",
                total.parameters, total.macs, summary.scratch_bytes);
  }

  static void print_json(const Model& model, const ModelSummary& summary) {
    Json layers = Json::array();
    for (const LayerSummary& layer : summary.layers) {
      layers.push(Json::object()
                      .set("name", layer.name)
                      .set("op", layer.op)
                      .set("type", layer.type)
                      .set("channels", layer.channels)
                      .set("parameters", layer.parameters)
                      .set("macs_per_sample", layer.macs));
    }
    const LayerSummary total = total_of(summary);
    Json::object()
        .set("name", model.name())
        .set("tool", model.tool())
        .set("hash", hash_text(model))
        .set("parameters", total.parameters)
        .set("scratch_bytes", summary.scratch_bytes)
        .set("macs_per_sample", total.macs)
        .set("layers", layers)
        .print();
  }

  std::string model_;
  std::string output_;
  bool json_ = false;
};

const Registration<Inspect> inspect_command("inspect",
                                            "List a model's layers and cost, or convert it");

}  // namespace
}  // namespace pelnet::cli
