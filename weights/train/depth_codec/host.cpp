// The depth codec as training uses it (host.py). It codes a map, and lays open what the network was
// given and what was coded. So the features and the syntax are defined in the kernels alone.
#include <cstdio>
#include <vector>

#include "pelnet/model/load.hpp"
#include "pelnet/tools/depth_codec.hpp"

namespace {

using namespace pelnet;
namespace pld = pelnet::detail::pld;

/// The set is `absent` if the sample has no such symbol.
struct Symbol {
  static constexpr std::uint8_t absent = 255;
  std::uint8_t set = absent;
  std::uint8_t biases[2] = {};
  std::uint8_t value = 0;

  void assign(const pld::SymbolContext& context, std::uint8_t coded) {
    static_assert(pld::symbol_sets < absent && pld::bias_rows <= 256);
    set = static_cast<std::uint8_t>(context.set);
    for (int i = 0; i < 2; ++i) biases[i] = static_cast<std::uint8_t>(context.biases[i]);
    value = coded;
  }
};

/// This is one coded sample.
struct Record {
  std::uint8_t features[pld::feature_count];
  std::uint8_t pattern;
  Symbol token;
  Symbol k_class;
};

void record_step(void* next_record, const pld::Step& step) {
  Record*& next = *static_cast<Record**>(next_record);
  for (int row = step.first_row; row < step.end_row; ++row, ++next) {
    const int place = row / 2 + row % 2 * (pld::band_rows / 2);
    for (int group = 0; group < pld::feature_count / 4; ++group)
      std::memcpy(next->features + 4 * group, &step.features.words[group][place], 4);
    const int pattern = step.pattern.at[row];
    next->pattern = static_cast<std::uint8_t>(pattern);
    next->token = {};
    next->k_class = {};
    if (((step.surprises >> row) & 1) == 0) continue;
    const int kinds[pld::sides] = {step.kinds[0].at[row], step.kinds[1].at[row]};
    const std::uint8_t token = step.tokens[row];
    next->token.assign(pld::context_of_token(pattern, kinds[0], kinds[1]), token);
    if (token >= pld::first_range_token)
      next->k_class.assign(pld::context_of_class(token, kinds[pld::side_of(token)]),
                           step.classes[row]);
  }
}

}  // namespace

extern "C" {

/// Gives the fields of Layout in host.py.
void depth_host_sizes(int* sizes) {
  for (const int size : {pld::feature_count, pld::mixer_inputs, pld::patterns, pld::alphabet,
                         pld::token_sets, pld::symbol_sets, pld::bias_rows})
    *sizes++ = size;
}

/// Returns null, and prints why, if the bytes are no model of a depth codec.
void* depth_host_create(const char* content, std::size_t size) {
  const Result<Model> model = parse_model(content, size);
  auto weights = std::make_unique<pld::Weights>();
  const Status status = model ? weights->read(model->data()) : model.status();
  if (!status) std::fprintf(stderr, "%s\n", status.message());
  return status ? weights.release() : nullptr;
}

void depth_host_destroy(void* weights) { delete static_cast<pld::Weights*>(weights); }

/// Codes a map, and returns the frame's size, or 0 after an error. `records` is null, or has room
/// for each sample. `count` gets how many it was given.
std::size_t depth_host_encode(const void* weights, const std::uint16_t* samples, int width,
                              int height, int max_error, double max_relative_error, Record* records,
                              std::size_t* count) {
  const auto header =
      pld::header_for<std::uint16_t>(width, height, {max_error, max_relative_error});
  const auto kernels = detail::find_kernels<pld::BandKernels>({});
  if (!header || !kernels) return 0;
  detail::Arena counter;
  const pld::FrameEncoder counted(width, height, {}, counter);
  std::vector<std::byte> scratch(counter.size());
  std::vector<std::uint8_t> frame(pld::largest_frame_size(*header));
  detail::Arena arena(scratch);
  const pld::Source<std::uint16_t> source({samples, width, width, height}, header->bit_depth, 0);
  Record* next = records;
  const pld::Observer observer{records != nullptr ? record_step : nullptr, &next};
  const Result<std::size_t> size =
      pld::FrameEncoder(width, height, {}, arena)
          .encode(**kernels, *static_cast<const pld::Weights*>(weights), source, *header,
                  frame.data(), observer);
  *count = static_cast<std::size_t>(next - records);
  return size ? *size : 0;
}

}  // extern "C"
