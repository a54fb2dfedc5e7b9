#include "codec/learned.hpp"

#include <optional>

#include "pelnet/model/perceptron.hpp"
#include "pelnet/tools/depth_intra.hpp"
#include "pelnet/tools/imported_filter.hpp"
#include "pelnet/tools/interpolate.hpp"

namespace pelnet::codec {
namespace {

Status missing_model(const char* tool) {
  return Status(Error::bad_model, "no model was given for ", tool);
}

Status wrong_model(const char* tool) {
  return Status(Error::bad_model, "the stream was coded with another model for ", tool);
}

/// Checks a tool's hash against the stream's, if there is a stream to match.
Status check_hash(const Hashes& own, const Hashes* required, std::uint64_t Hashes::*field,
                  const char* tool) {
  if (required != nullptr && required->*field != own.*field) return wrong_model(tool);
  return {};
}

/// The networks' names in the model of the learned contexts, by Element.
constexpr const char* network_names[element_count] = {"holes", "palette", "dct", "skip"};

}  // namespace

struct LearnedTools::State {
  struct Filter {
    LoopFilter tool;
    std::uint64_t hash;
  };

  Context context;
  std::optional<DepthPredictor> predictors[size_count];  ///< by size_index
  std::vector<Filter> filters;
  std::optional<FrameInterpolator> interpolator;
  std::vector<Perceptron> perceptrons;  ///< by Element
  Hashes hashes;
  std::vector<std::byte> scratch;

  /// The tools run one at a time, so they share one scratch buffer. It grows only on a tool's first
  /// call.
  Scratch scratch_of(std::size_t size) {
    if (scratch.size() < size) scratch.resize(size);
    return scratch;
  }

  Status add_predictors(const std::vector<const Model*>& models, const Hashes* required) {
    if (models.empty()) return missing_model("attention");
    for (const Model* model : models) {
      PELNET_TRY_VALUE(predictor, DepthPredictor::create(*model));
      const int size = predictor.block_size();
      const bool is_block_size = size <= max_attention_size && (size & (size - 1)) == 0;
      if (!predictor.bit_exact() || !is_block_size || predictors[size_index(size)].has_value()) {
        return Status(
            Error::bad_model, "'", model->name(),
            "' does not fit: attention takes one integer model each for blocks of 4, 8, 16 and 32");
      }
      predictors[size_index(size)] = std::move(predictor);
      hashes.attention += model->hash();
    }
    return check_hash(hashes, required, &Hashes::attention, "attention");
  }

  Status add_filters(const std::vector<const Model*>& models, const Hashes* required) {
    if (models.empty()) return missing_model("the filter");
    for (const Model* model : models) {
      // A decoder takes only the first model that has the stream's hash.
      if (required != nullptr && (model->hash() != required->filter || !filters.empty())) continue;
      PELNET_TRY_VALUE(filter, create_imported_filter(*model));
      if (!filter.bit_exact()) {
        return Status(Error::bad_model, "'", model->name(),
                      "' is a float model; a coding loop needs an integer one");
      }
      filters.push_back({std::move(filter), model->hash()});
    }
    if (filters.empty()) return wrong_model("the filter");
    hashes.filter = filters[0].hash;
    return {};
  }

  /// Records and checks the hash of a tool that has one model.
  Status take_hash(const Model* model, std::uint64_t Hashes::*field, const Hashes* required,
                   const char* tool) {
    if (model == nullptr) return missing_model(tool);
    hashes.*field = model->hash();
    return check_hash(hashes, required, field, tool);
  }

  Status add_interpolator(const Model* model, const Hashes* required) {
    PELNET_TRY(take_hash(model, &Hashes::interpolator, required, "virtual references"));
    PELNET_TRY_VALUE(tool, FrameInterpolator::create(*model));
    interpolator = std::move(tool);
    return {};
  }

  Status add_contexts(const Model* model, const Hashes* required) {
    PELNET_TRY(take_hash(model, &Hashes::contexts, required, "learned contexts"));
    for (const char* network : network_names) {
      PELNET_TRY_VALUE(perceptron, Perceptron::create(*model, network));
      if (perceptron.input_channels() != feature_count ||
          perceptron.output_channels() != bin_count) {
        return Status(Error::bad_model, "'", model->name(),
                      "' does not fit: learned contexts turn ", feature_count, " inputs into ",
                      bin_count, " outputs");
      }
      scratch_of(perceptron.scratch_size());  // predict_bins() relies on this
      perceptrons.push_back(std::move(perceptron));
    }
    return {};
  }
};

LearnedTools::LearnedTools(std::unique_ptr<State> state) : state_(std::move(state)) {}
LearnedTools::LearnedTools(LearnedTools&&) noexcept = default;
LearnedTools::~LearnedTools() = default;

Result<LearnedTools> LearnedTools::create(const Header& header, const Models& models,
                                          const Hashes* required, const Context& context) {
  auto state = std::make_unique<State>();
  state->context = context;
  if (header.attention) PELNET_TRY(state->add_predictors(models.attention, required));
  if (header.filter) PELNET_TRY(state->add_filters(models.filters, required));
  if (header.virtual_references) PELNET_TRY(state->add_interpolator(models.interpolator, required));
  if (header.learned_contexts) PELNET_TRY(state->add_contexts(models.contexts, required));
  return LearnedTools(std::move(state));
}

Hashes LearnedTools::hashes() const { return state_->hashes; }

int LearnedTools::attention_candidates(int size) const {
  const auto& predictor = state_->predictors[size_index(size)];
  return predictor ? std::min(predictor->candidates(), max_attention_candidates) : 0;
}

Status LearnedTools::predict_attention(const Slice& slice, const Site& site, int first,
                                       const View& out) {
  const auto& predictor = state_->predictors[size_index(site.size())];
  if (!predictor) return missing_model("this block size");
  return predictor->predict(slice.picture.frame.plane(0), site.area, site.neighbours,
                            slice.header.bit_depth, out, first,
                            state_->scratch_of(predictor->scratch_size()), state_->context);
}

int LearnedTools::filter_count() const { return static_cast<int>(state_->filters.size()); }

void LearnedTools::keep_filter(int index) {
  state_->filters = {state_->filters[static_cast<std::size_t>(index)]};
  state_->hashes.filter = state_->filters[0].hash;
}

Status LearnedTools::filter(int index, const PictureView& in, const Picture<Sample>& out,
                            const Rect& area, int qp) {
  const LoopFilter& tool = state_->filters[static_cast<std::size_t>(index)].tool;
  return tool.apply(in, out, area, qp, state_->scratch_of(tool.scratch_size(state_->context)),
                    state_->context);
}

bool LearnedTools::knows_depth(int index) const {
  return state_->filters[static_cast<std::size_t>(index)].tool.knows_depth();
}

Status LearnedTools::filter_depth(int index, const ConstView& in, const View& out, const Rect& area,
                                  int bit_depth, int qp, bool holes) {
  const LoopFilter& tool = state_->filters[static_cast<std::size_t>(index)].tool;
  return tool.apply_depth(in, out, area, {bit_depth, qp, holes},
                          state_->scratch_of(tool.scratch_size(state_->context)), state_->context);
}

Status LearnedTools::interpolate(const PictureView& from, const PictureView& towards,
                                 const Picture<Sample>& middle) {
  const auto& tool = state_->interpolator;
  if (!tool) return missing_model("virtual references");
  const std::size_t bytes = tool->scratch_size(state_->context);
  return tool->apply(from, towards, middle, state_->scratch_of(bytes), state_->context);
}

Status LearnedTools::predict_bins(Element element, const Features& features,
                                  std::int16_t (&logits)[bin_count]) {
  const Perceptron& perceptron = state_->perceptrons[static_cast<std::size_t>(element)];
  return perceptron.run(features.data(), logits, state_->scratch, state_->context);
}

}  // namespace pelnet::codec
