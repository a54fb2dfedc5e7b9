// The keys that a weights file may have. Any other key would be ignored, so a misspelling would
// silently give a different network from the one that its author meant.
#pragma once

#include <algorithm>
#include <set>
#include <string_view>

#include "pelnet/model/model.hpp"

namespace pelnet::detail {

/// The operators or tools in `names` may have the `keys`. Both are lists of words between spaces.
struct Vocabulary {
  const char* names;
  const char* keys;
};

inline bool among(std::string_view words, std::string_view word) {
  for (std::size_t start = 0; start < words.size();) {
    const std::size_t end = std::min(words.find(' ', start), words.size());
    if (words.substr(start, end - start) == word) return true;
    start = end + 1;
  }
  return false;
}

inline constexpr const char* common_layer_keys =
    "op type zero_point channels whole activation pre_shift shift";
inline constexpr Vocabulary operator_keys[] = {
    {"input", "shape limits"},
    {"conv conv_transpose average_pool max_pool", "kernel stride dilation pads groups pad_mode"},
    {"upsample_bilinear upsample_nearest", "factor"},
    {"pixel_shuffle pixel_unshuffle", "factor order"},
    {"output add average identity concat gdn inverse_gdn clip picture", ""},
    {"combine", "how multiplier"},
    {"function", "function"},
    {"softmax", "axis last_axis multiplier"},
    {"layer_norm", "axis last_axis centre gain"},
    {"reduce", "axis last_axis how multiplier"},
    {"frame", "pads pad_mode slack"},
    {"select", "picks"},
    {"matmul", "how multiplier"},
    {"constant reshape expand", "shape"},
    {"transpose", "to"},
    {"slice", "axis range"},
    {"join take", "axis"},
    {"resample", "axis grid mode sharpness scale offset"},
    {"grid_sample", "mode align_corners pad_mode grid_step"},
    {"entropy", "hidden"},
    {"table dense attention fields", ""}};
/// Inputs and outputs may have these keys. So may the last layer, which can be the output.
inline constexpr const char* port_keys = "axes unit dtype batched holds spacing phases scales";
/// These keys hold text.
inline constexpr const char* text_keys =
    "op type limits activation pad_mode order how function mode dtype holds";
/// These keys, and the pads of a frame, hold numbers or text. All others hold numbers.
inline constexpr const char* formula_keys = "shape range grid scale";

inline constexpr const char* common_attributes = "input_unit output_unit";
inline constexpr Vocabulary tool_attributes[] = {
    {"network loop_filter",
     "input_range block chroma qp_input grid_input correction keep_flat lowest_qp highest_qp "
     "differences"},
    {"imported_filter", "bit_depth border block_width block_height overlap"},
    {"depth_intra", "block rows features score_shift candidates planes"},
    {"depth_codec", "first_rate last_rate"},
    {"interpolate", "hypotheses cross_checks"},
    {"video_filter",
     "previous_filtered previous_decoded later_frames overlap refinements max_qp_raise"},
    {"image_codec", "block jpeg2000_ratio rounding rate_weight"},
    {"pad_policy", "partition"},
    {"atlas_filter", "grid_input keep_flat lowest_qp highest_qp basic_view"}};

inline constexpr const char* tensor_parts =
    "weight bias slope multiplier negative_multiplier residual_weight beta gamma exponent bounds "
    "curve epsilon indices parameter value levels steps base sizes frequencies context predictor "
    "hidden hidden_bias direct output fade";

/// Returns null for an unknown name. The code that would use the model refuses that.
template <std::size_t count>
const char* keys_for(const Vocabulary (&table)[count], std::string_view name) {
  for (const Vocabulary& row : table) {
    if (among(row.names, name)) return row.keys;
  }
  return nullptr;
}

enum class KeyType { text, numbers };

/// Returns what is wrong with the type of a known key, or null.
inline const char* key_type_fault(const std::string& op, const std::string& key, KeyType given) {
  if (among(formula_keys, key) || (op == "frame" && key == "pads")) return nullptr;
  const KeyType wanted = among(text_keys, key) ? KeyType::text : KeyType::numbers;
  if (given == wanted) return nullptr;
  return wanted == KeyType::text ? "must be text" : "must be a number or a list of them";
}

/// Returns a sentence for each key or tensor that is unknown, or of the wrong type.
PELNET_COLD inline std::vector<std::string> schema_faults(const ModelData& model) {
  std::vector<std::string> faults;
  if (const char* const known = keys_for(tool_attributes, model.tool)) {
    for (const auto& [key, value] : model.attributes) {
      if (!among(known, key) && !among(common_attributes, key))
        faults.push_back("attribute '" + key + "' is unknown");
    }
  }
  std::set<std::string_view> names;
  for (const Layer& layer : model.layers) {
    names.insert(layer.name);
    const std::string op = layer.text("op");
    const char* const known = keys_for(operator_keys, op);
    if (known == nullptr) continue;
    const bool is_port = op == "input" || op == "output" || &layer == &model.layers.back();
    const auto check = [&](const std::string& key, KeyType type) {
      const bool belongs =
          among(known, key) || among(common_layer_keys, key) || (is_port && among(port_keys, key));
      const char* const fault = belongs ? key_type_fault(op, key, type) : "is unknown";
      if (fault != nullptr)
        faults.push_back("layer '" + layer.name + "': key '" + key + "' " + fault);
    };
    for (const auto& entry : layer.texts) check(entry.first, KeyType::text);
    for (const auto& entry : layer.numbers) check(entry.first, KeyType::numbers);
  }
  for (const auto& entry : model.tensors) {
    const std::string_view name = entry.first;
    const std::size_t dot = name.rfind('.');
    if (dot == name.npos || names.count(name.substr(0, dot)) == 0 ||
        !among(tensor_parts, name.substr(dot + 1)))
      faults.push_back("tensor '" + entry.first + "' is no part of any layer");
  }
  return faults;
}

}  // namespace pelnet::detail
