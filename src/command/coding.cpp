#include "command/coding.hpp"

#include <algorithm>
#include <cstdlib>

#include "command/io/failure.hpp"
#include "command/models.hpp"

namespace pelnet::cli {
namespace {

constexpr int predictor_sizes[] = {4, 8, 16, 32};

io::Failure not_shipped(const std::string& tool) {
  return io::Failure("the stream was coded with another model for " + tool +
                     " than the shipped ones; give it with --model");
}

std::vector<Model> default_predictors() {
  std::vector<Model> models;
  for (const int size : predictor_sizes)
    models.push_back(find_model(default_model("depth_extended_" + std::to_string(size))));
  return models;
}

/// Adds to `chosen` at most one of `models` for each size from the `index`th on, so that their
/// hashes sum to `rest`. It searches by backtracking, and returns whether it succeeded.
bool choose_predictors(const std::vector<Model>& models, std::size_t index, std::uint64_t rest,
                       std::vector<Model>& chosen) {
  if (index == std::size(predictor_sizes)) return rest == 0;
  for (const Model& model : models) {
    const auto block = model.data().attributes.find("block");
    if (block == model.data().attributes.end() || block->second != predictor_sizes[index]) continue;
    if (!choose_predictors(models, index + 1, rest - model.hash(), chosen)) continue;
    chosen.push_back(model);
    return true;
  }
  return choose_predictors(models, index + 1, rest, chosen);
}

/// A stream records only the sum of its predictors' hashes.
std::vector<Model> shipped_predictors(std::uint64_t sum) {
  std::vector<Model> chosen;
  if (choose_predictors(default_predictors(), 0, sum, chosen) ||
      choose_predictors(find_models("depth_intra"), 0, sum, chosen)) {
    return chosen;
  }
  throw not_shipped("attention");
}

/// Returns the third line of the metadata.
std::string colour_line(const io::Tags& tags) {
  const io::Tags in_y4m = io::y4m_tags(tags.stream);
  std::string line;
  if (tags.matrix != in_y4m.matrix) io::set_tag(line, "matrix=", io::name_of(tags.matrix));
  if (tags.range != in_y4m.range) io::set_tag(line, "range=", io::name_of(tags.range));
  if (tags.siting != in_y4m.siting) {
    io::set_tag(line, "siting=", std::to_string(static_cast<int>(tags.siting)));
  }
  if (tags.scaled) io::set_tag(line, "scaled", "");
  return line;
}

io::Siting siting_numbered(const std::string& number) {
  if (number == "1") return io::Siting::left;
  if (number == "2") return io::Siting::top_left;
  return io::Siting::centre;
}

/// The inverse of `metadata_of`.
io::Tags tags_from_metadata(const std::string& metadata) {
  const std::size_t first_line_end = std::min(metadata.find('\n'), metadata.size());
  io::Tags tags = io::y4m_tags(metadata.substr(0, first_line_end));
  const std::string rest = metadata.substr(first_line_end);
  tags.maxval = static_cast<int>(std::clamp(std::strtol(rest.c_str(), nullptr, 10), 0L, 65535L));
  if (const auto name = io::find_tag(rest, "matrix=")) tags.matrix = io::matrix_named(*name);
  if (const auto name = io::find_tag(rest, "range=")) tags.range = io::range_named(*name);
  if (const auto number = io::find_tag(rest, "siting=")) tags.siting = siting_numbered(*number);
  tags.scaled = io::find_tag(rest, "scaled").has_value();
  return tags;
}

}  // namespace

std::string metadata_of(const io::Frame& frame) {
  const io::Tags& tags = frame.tags;
  const bool unusual_maxval = tags.maxval > 255 && tags.maxval != frame.format.peak();
  const std::string colour = colour_line(tags);
  std::string metadata = tags.stream;
  if (unusual_maxval || !colour.empty()) {
    metadata += "\n" + std::to_string(unusual_maxval ? tags.maxval : 0);
  }
  if (!colour.empty()) metadata += "\n" + colour;
  return metadata;
}

io::Frame to_frame(const codec::PictureView& picture, const codec::Header& header,
                   const std::string& frame_tags) {
  const io::Layout layout = header.chroma ? io::Layout::yuv420 : io::Layout::grey;
  io::Frame frame({header.width, header.height, layout, header.bit_depth});
  frame.tags = tags_from_metadata(header.metadata);
  // A line break would end a Y4M frame's header early.
  frame.tags.frame = frame_tags.substr(0, frame_tags.find('\n'));
  for (int p = 0; p < picture.plane_count(); ++p) {
    const auto& from = picture.planes[p];
    for (int y = 0; y < from.height; ++y)
      std::copy_n(from.row(y), from.width, frame.planes[p].view().row(y));
  }
  return frame;
}

CodecModels::CodecModels(const codec::Header& header, const std::vector<std::string>& names) {
  for (const std::string& name : names) add(find_model(name));
  if (header.attention && models_.attention.empty()) {
    for (const Model& model : default_predictors()) add(model);
  }
  if (header.filter && models_.filters.empty()) {
    add(find_model(default_model("loop_filter")));
    if (!header.chroma) add(find_model(default_model("loop_filter_depth")));
  }
  if (header.virtual_references && models_.interpolator == nullptr)
    add(find_model(default_model("interpolate")));
  if (header.learned_contexts && models_.contexts == nullptr)
    add(find_model(default_model("depth_contexts")));
}

CodecModels::CodecModels(const codec::StreamInfo& stream, const std::vector<std::string>& names) {
  for (const std::string& name : names) add(find_model(name));
  if (stream.header.attention && models_.attention.empty()) {
    for (const Model& model : shipped_predictors(stream.hashes.attention)) add(model);
  }
  const auto add_shipped = [&](std::uint64_t hash, const char* likely_prefix, const char* tool) {
    const std::optional<Model> model = find_model(hash, likely_prefix);
    if (!model) throw not_shipped(tool);
    add(*model);
  };
  if (stream.header.filter && models_.filters.empty())
    add_shipped(stream.hashes.filter, "loop_filter", "the filter");
  if (stream.header.virtual_references && models_.interpolator == nullptr)
    add_shipped(stream.hashes.interpolator, "interpolate", "virtual references");
  if (stream.header.learned_contexts && models_.contexts == nullptr)
    add_shipped(stream.hashes.contexts, "depth_contexts", "learned contexts");
}

void CodecModels::add(const Model& given) {
  const Model& model = *owned_.emplace_back(std::make_shared<const Model>(given));
  if (model.tool() == "depth_intra") {
    models_.attention.push_back(&model);
  } else if (model.tool() == "loop_filter" || model.tool() == "network" ||
             model.tool() == "imported_filter") {
    models_.filters.push_back(&model);
  } else if (model.tool() == "interpolate") {
    models_.interpolator = &model;
  } else if (model.tool() == "contexts") {
    models_.contexts = &model;
  } else {
    throw io::Failure(model.name(), "the codec has no use for a model of '" + model.tool() + "'");
  }
}

}  // namespace pelnet::cli
