// The depth codec as training uses it (host.py). It codes a map, and lays open what the network was
// given and what was coded. So the features and the syntax are defined in the kernels alone.
#include <cstdio>
#include <vector>

#include "pelnet/model/load.hpp"
#include "pelnet/tools/depth_codec.hpp"

namespace {

using namespace pelnet;
namespace pld = pelnet::detail::pld;

/// This is one coded sample.
struct Record {
  /// This stands for a token or class that the sample does not have.
  static constexpr std::uint8_t absent = 255;
  std::uint8_t features[pld::feature_count];
  std::uint8_t pattern;
  std::uint8_t kind_pair;
  std::uint8_t token_set;
  std::uint8_t token;
  std::uint8_t class_context;
  std::uint8_t k_class;
};
static_assert(pld::kind_pairs <= 256 && pld::class_contexts <= 256);

void record_diagonal(void* next_record, const pld::Diagonal& diagonal) {
  Record*& next = *static_cast<Record**>(next_record);
  for (int row = diagonal.first_row; row < diagonal.end_row; ++row, ++next) {
    const std::size_t place = pld::place_of(static_cast<std::size_t>(row));
    for (int group = 0; group < pld::feature_count / 4; ++group)
      std::memcpy(next->features + 4 * group, &diagonal.features[group][place], 4);
    const auto byte_of = [row](const pld::Column& column) {
      return static_cast<std::uint8_t>(column.at[row]);
    };
    const bool has_token = ((diagonal.surprises >> row) & 1) != 0;
    const bool has_class = has_token && diagonal.tokens.at[row] >= pld::first_range_token;
    next->pattern = byte_of(diagonal.pattern);
    next->kind_pair = byte_of(diagonal.kind_pair);
    next->token_set = byte_of(diagonal.token_set);
    next->token = has_token ? byte_of(diagonal.tokens) : Record::absent;
    next->class_context = has_class ? byte_of(diagonal.class_context) : Record::absent;
    next->k_class = has_class ? diagonal.classes[row] : Record::absent;
  }
}

}  // namespace

extern "C" {

/// Gives the fields of Layout in host.py.
void depth_host_sizes(int* sizes) {
  for (const int size : {pld::feature_count, pld::mixer_inputs, pld::token_inputs, pld::patterns,
                         pld::alphabet, pld::token_sets, pld::kind_pairs, pld::class_contexts})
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
  const pld::Observer observer{records != nullptr ? record_diagonal : nullptr, &next};
  const Result<std::size_t> size =
      pld::FrameEncoder(width, height, {}, arena)
          .encode(**kernels, *static_cast<const pld::Weights*>(weights), source, *header,
                  frame.data(), observer);
  *count = static_cast<std::size_t>(next - records);
  return size ? *size : 0;
}

}  // extern "C"
