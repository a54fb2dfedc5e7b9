#include "codec/decoder.hpp"

#include "codec/deblock.hpp"
#include "codec/filter.hpp"
#include "codec/holes.hpp"
#include "codec/mixer.hpp"
#include "codec/sequence.hpp"
#include "codec/syntax.hpp"

namespace pelnet::codec {
namespace {

/// Predicts a block that has just been read, adds its residual, and stores it in the picture.
void reconstruct(Slice& slice, const Site& site, Block& block, CtuLevels& levels) {
  if (block.kind == Kind::inter) derive_motion(slice, site, block);
  slice.picture.blocks.put(site.area.x, site.area.y, block);
  for (int plane = 0; plane < slice.planes_of(site); ++plane) {
    const Rect area = site.plane_area(plane);
    const View out = slice.picture.frame.plane(plane).crop(area);
    if (block.kind == Kind::inter) {
      predict_inter(slice, site, block.motion, plane, out);
    } else if (block.kind == Kind::palette && plane == 0) {
      copy(levels.palette(area), out);
    } else {
      predict_intra(slice, site, block, plane, out);
    }
    add_residual(levels.of(plane, area), block.transforms[plane], slice.plane_qp(plane),
                 slice.header.bit_depth, out);
  }
}

/// This mirrors `encode_once` in encode_picture.cpp.
Status decode_picture(Sequence& sequence, Slice& slice, const Payload& payload, CtuLevels& levels,
                      BinPredictor* observer) {
  Contexts& contexts = sequence.contexts(slice);
  Mixer mixer(slice, contexts);
  BinPredictor* const predictor = observer != nullptr ? observer : mixer.if_enabled();
  Reader reader{{payload.data, payload.size}, predictor};

  const bool adds_virtual = sequence.may_add_virtual() && read_bypass_flag(reader);
  if (adds_virtual) PELNET_TRY(sequence.add_virtual(slice));
  code_geometric_choices(reader, slice);

  Frame& frame = slice.picture.frame;
  PELNET_TRY(each_ctu(frame, [&](const Rect& ctu) {
    slice.picture.blocks.cover(ctu.y + ctu.height);
    code_tree(reader, contexts, slice, ctu, levels,
              [&](const Site& site, Block& block) { reconstruct(slice, site, block, levels); });
    slice.record(reader.range.status());
    return slice.status;
  }));

  const bool deblocked = read_bypass_flag(reader);
  if (deblocked) deblock(slice, frame);
  if (slice.header.filter) PELNET_TRY(read_strengths(reader, contexts, slice));
  if (slice.header.keep_holes) code_holes(reader, contexts, slice);
  PELNET_TRY(slice.status);
  PELNET_TRY(reader.range.status());
  return apply_strengths(slice);
}

}  // namespace

struct Decoder::State {
  Stream stream;
  Sequence sequence;
  CtuLevels levels;
  std::size_t next_group = 0;

  State(Stream parsed, LearnedTools tools)
      : stream(std::move(parsed)), sequence(stream.header, std::move(tools)), levels() {}

  static Result<std::unique_ptr<State>> create(const Bytes& bytes, const Models& models,
                                               const Context& context) {
    PELNET_TRY_VALUE(parsed, parse_stream(bytes));
    PELNET_TRY_VALUE(tools, LearnedTools::create(parsed.header, models, &parsed.hashes, context));
    return std::make_unique<State>(std::move(parsed), std::move(tools));
  }

  bool at_end() const { return next_group == stream.groups.size(); }

  Status decode_group(const std::function<void(const PictureView&)>& sink, BinPredictor* observer) {
    const std::vector<Payload>& group = stream.groups[next_group];
    ++next_group;
    const auto length = static_cast<int>(group.size());
    for (int position = 0; position < length; ++position) {
      const Payload& payload = group[static_cast<std::size_t>(position)];
      PELNET_TRY_VALUE(slice, sequence.begin_picture(length, position));
      PELNET_TRY(decode_picture(sequence, slice, payload, levels, observer));
    }
    sequence.end_group(length, [&](const CodedPicture&, const PictureView& shown) { sink(shown); });
    return {};
  }
};

Result<StreamInfo> inspect(const Bytes& stream, std::int64_t max_pixels) {
  PELNET_TRY_VALUE(parsed, parse_stream(stream));
  const Header& header = parsed.header;
  if (std::int64_t{header.width} * header.height > max_pixels) {
    return Status(Error::unsupported, "a picture of ", header.width, "x", header.height,
                  " has more than the limit of ", max_pixels, " pixels");
  }
  int pictures = 0;
  for (const auto& group : parsed.groups) pictures += static_cast<int>(group.size());
  return StreamInfo{parsed.header, pictures, parsed.hashes, std::move(parsed.picture_metadata)};
}

Status decode(const Bytes& stream, const Models& models,
              const std::function<void(const PictureView&)>& sink, const Context& context) {
  return decode(stream, models, sink, context, /*observer=*/nullptr);
}

Status decode(const Bytes& stream, const Models& models,
              const std::function<void(const PictureView&)>& sink, const Context& context,
              BinPredictor* observer) {
  PELNET_TRY_VALUE(state, Decoder::State::create(stream, models, context));
  while (!state->at_end()) PELNET_TRY(state->decode_group(sink, observer));
  return {};
}

Decoder::Decoder(std::unique_ptr<State> state) : state_(std::move(state)) {}
Decoder::Decoder(Decoder&&) noexcept = default;
Decoder::~Decoder() = default;

Result<Decoder> Decoder::create(const Bytes& stream, const Models& models, const Context& context) {
  PELNET_TRY_VALUE(state, State::create(stream, models, context));
  return Decoder(std::move(state));
}

bool Decoder::at_end() const { return state_->at_end(); }

Status Decoder::decode_group(const std::function<void(const PictureView&)>& sink) {
  if (at_end()) return Status(Error::invalid_argument, "the stream has no more pictures");
  return state_->decode_group(sink, /*observer=*/nullptr);
}

}  // namespace pelnet::codec
