#include "codec/encode_picture.hpp"

#include "codec/deblock.hpp"
#include "codec/distortion.hpp"
#include "codec/filter.hpp"
#include "codec/mixer.hpp"
#include "codec/search.hpp"

namespace pelnet::codec {
namespace {

/// Whether a picture starts with the flag that adds a virtual reference.
enum class VirtualFlag { absent, present };

/// Deblocks the picture if that lowers its SSE, and returns whether it did. Deblocking blurs some
/// depth maps more than it mends them.
bool deblock_if_better(const Slice& slice, const Frame& source) {
  Frame& frame = slice.picture.frame;
  Frame deblocked = frame;
  deblock(slice, deblocked);
  double gain = 0;
  for (int p = 0; p < source.planes(); ++p) {
    gain += sse(source.plane(p), frame.plane(p)) - sse(source.plane(p), deblocked.plane(p));
  }
  if (gain <= 0) return false;
  frame = std::move(deblocked);
  return true;
}

/// This is over twice what 16-bit noise takes.
std::size_t payload_capacity(const Frame& frame) {
  constexpr std::size_t overhead = 1024;
  const std::size_t bytes_per_luma_sample = frame.planes() > 1 ? 9 : 6;
  return overhead +
         bytes_per_luma_sample * static_cast<std::size_t>(frame.width() * frame.height());
}

/// Encodes the picture with the slice's references and choices as they are. This mirrors
/// `decode_picture` in decoder.cpp.
Result<Bytes> encode_once(Slice& slice, Contexts& contexts, const Source& source,
                          VirtualFlag flag) {
  CodedPicture& picture = slice.picture;
  // The buffer is left uninitialised, so its unused part costs no memory.
  const std::size_t capacity = payload_capacity(picture.frame);
  const std::unique_ptr<std::uint8_t[]> buffer(new std::uint8_t[capacity]);
  Mixer mixer(slice, contexts);
  Writer writer{{buffer.get(), capacity}, mixer.if_enabled()};
  if (flag == VirtualFlag::present) code_bypass_flag(writer, slice.has_added_reference(1));
  code_geometric_choices(writer, slice);

  picture.holes = source.holes;
  const auto levels = std::make_unique<CtuLevels>();
  Search search(slice, contexts, source.frame, *levels);
  PELNET_TRY(each_ctu(picture.frame, [&](const Rect& ctu) {
    search.decide(ctu.x, ctu.y);
    // The search has already reconstructed the leaves.
    code_tree(writer, contexts, slice, ctu, *levels, [](const Site&, const Block&) {});
    return slice.status;
  }));

  const bool deblocked = deblock_if_better(slice, source.frame);
  code_bypass_flag(writer, deblocked);
  Frame filtered;
  if (slice.header.filter) {
    PELNET_TRY(encode_filter(writer, contexts, slice, source.frame, lambda_of(slice), filtered));
  }
  // A decoder needs the holes before it can filter, so their contexts see the picture unfiltered.
  if (slice.header.keep_holes) code_holes(writer, contexts, slice);
  PELNET_TRY(slice.status);
  if (!picture.strengths.empty()) picture.frame = std::move(filtered);

  PELNET_TRY_VALUE(size, writer.range.finish());
  Bytes payload(buffer.get(), buffer.get() + size);
  payload.resize(std::max(size, min_payload_size(slice.header)));
  return payload;
}

/// Returns the rate-distortion cost of the slice's picture.
double picture_cost(const Slice& slice, const Frame& source, const Bytes& payload) {
  double cost = lambda_of(slice) * 8 * static_cast<double>(payload.size());
  for (int p = 0; p < source.planes(); ++p) {
    cost += plane_weight(slice, p) * sse(source.plane(p), slice.picture.frame.plane(p));
  }
  return cost;
}

/// Encodes one picture in several ways, each from the same state, and keeps the cheapest.
class PictureTrials {
 public:
  PictureTrials(CodedPicture& picture, Contexts& contexts, const Source& source, VirtualFlag flag)
      : picture_(picture),
        contexts_(contexts),
        source_(source),
        flag_(flag),
        initial_picture_(picture),
        best_picture_(picture),
        best_contexts_(contexts) {}

  /// Encodes the picture as `slice` says, and returns whether that is the cheapest way so far.
  Result<bool> attempt(Slice slice) {
    picture_ = initial_picture_;
    Contexts adapted = contexts_;
    PELNET_TRY_VALUE(payload, encode_once(slice, adapted, source_, flag_));
    const double cost = picture_cost(slice, source_.frame, payload);
    if (cost >= best_cost_) return false;
    best_cost_ = cost;
    std::swap(best_picture_, picture_);
    best_contexts_ = adapted;
    best_payload_ = std::move(payload);
    return true;
  }

  /// Leaves the picture and the contexts as the cheapest trial did, and returns its payload.
  Bytes commit_best() {
    picture_ = std::move(best_picture_);
    contexts_ = best_contexts_;
    return std::move(best_payload_);
  }

 private:
  CodedPicture& picture_;
  Contexts& contexts_;
  const Source& source_;
  VirtualFlag flag_;
  CodedPicture initial_picture_;
  CodedPicture best_picture_;
  Contexts best_contexts_;
  Bytes best_payload_;
  double best_cost_ = HUGE_VAL;
};

/// Optimises one parameter after another, from the defaults. That takes 13 trials.
Result<Bytes> encode_choosing_thresholds(Slice& slice, Contexts& contexts, const Source& source) {
  PictureTrials trials(slice.picture, contexts, source, VirtualFlag::absent);
  PELNET_TRY(trials.attempt(slice).status());
  for (std::size_t parameter = 0; parameter < GeometricChoices::parameter_count; ++parameter) {
    Slice varied = slice;
    const int already_tried = slice.geometric_choices.of[parameter];
    for (int choice = 0; choice < GeometricChoices::choice_count; ++choice) {
      if (choice == already_tried) continue;
      varied.geometric_choices.of[parameter] = choice;
      PELNET_TRY_VALUE(better, trials.attempt(varied));
      if (better) slice.geometric_choices = varied.geometric_choices;
    }
  }
  return trials.commit_best();
}

/// Tries the picture without a virtual reference and with one.
Result<Bytes> encode_choosing_virtual(Sequence& sequence, Slice& slice, Contexts& contexts,
                                      const Source& source) {
  Slice with_virtual = slice;
  PELNET_TRY(sequence.add_virtual(with_virtual));
  const ConstView past = with_virtual.references[0][0]->plane(0);
  const ConstView future = with_virtual.references[1][0]->plane(0);
  const ConstView interpolated = with_virtual.references[1][added_reference]->plane(0);
  PELNET_TRY_VALUE(gain, estimate_virtual_gain(source.frame.plane(0), past, future, interpolated));
  // Below this gain the virtual picture is a copy of a real one, or is the best for no block.
  constexpr double min_gain = 1e-4;
  if (gain < min_gain) return encode_once(slice, contexts, source, VirtualFlag::present);

  PictureTrials trials(slice.picture, contexts, source, VirtualFlag::present);
  PELNET_TRY(trials.attempt(slice).status());
  PELNET_TRY(trials.attempt(with_virtual).status());
  return trials.commit_best();
}

}  // namespace

Result<Bytes> encode_picture(Sequence& sequence, Slice& slice, const Source& source) {
  Contexts& contexts = sequence.contexts(slice);
  if (sequence.may_add_virtual()) return encode_choosing_virtual(sequence, slice, contexts, source);
  if (slice.header.chooses_thresholds() && !slice.inter()) {
    return encode_choosing_thresholds(slice, contexts, source);
  }
  return encode_once(slice, contexts, source, VirtualFlag::absent);
}

}  // namespace pelnet::codec
