// Collects training data for the example codec's learned contexts: the features and the bins of
// each syntax element in a stream. data.py calls it through ctypes.
#include <cstdio>
#include <vector>

#include "codec/decoder.hpp"
#include "pelnet/model/load.hpp"

namespace {

using namespace pelnet;

constexpr std::int8_t not_coded = -1;

/// One syntax element, in the layout that data.py reads.
struct Example {
  std::int8_t element;
  std::int8_t features[codec::feature_count];
  std::int8_t bins[codec::bin_count];  ///< 0, 1 or `not_coded`
};

/// Records each element that has features, and predicts nothing.
class Listener final : public codec::BinPredictor {
 public:
  std::vector<Example> examples;

  void begin_element(codec::Element element,
                     const std::optional<codec::Features>& features) override {
    recording_ = features.has_value();
    if (!recording_) return;
    Example& example = examples.emplace_back();
    example.element = static_cast<std::int8_t>(element);
    std::copy(features->begin(), features->end(), example.features);
    std::fill_n(example.bins, codec::bin_count, not_coded);
  }
  std::optional<BitModel> predict(int bin, const BitModel& /*adaptive*/) override {
    bin_ = bin;
    return std::nullopt;
  }
  void update(bool bit) override {
    if (recording_) examples.back().bins[bin_] = bit ? 1 : 0;
  }

 private:
  bool recording_ = false;
  int bin_ = 0;
};

std::vector<Model> predictors;
Listener listener;

bool succeeded(const Status& status) {
  if (!status.ok()) std::fprintf(stderr, "%s\n", status.message());
  return status.ok();
}

}  // namespace

extern "C" {

bool listen_add_predictor(const char* path) {
  const Result<Model> model = load_model(path);
  if (model.ok()) predictors.push_back(*model);
  return succeeded(model.status());
}

/// Returns the number of examples, or -1 after an error. They are valid until the next call.
int listen_to(const std::uint8_t* stream, int size, const void** examples) {
  codec::Models models;
  for (const Model& model : predictors) models.attention.push_back(&model);
  listener.examples.clear();
  const Status status = codec::decode(
      {stream, stream + size}, models, [](const auto&) {}, {}, &listener);
  *examples = listener.examples.data();
  return succeeded(status) ? static_cast<int>(listener.examples.size()) : -1;
}

}  // extern "C"
