#include "codec/encode_picture.hpp"
#include "codec/intra.hpp"

namespace pelnet::codec {
namespace {

Result<Source> take_source(const Header& header, const PictureView& picture) {
  Source source{Frame(header), {}};
  const PictureView expected = source.frame.visible(header);
  for (int p = 0; p < 3; ++p) {
    const ConstView from = picture.planes[p];
    if (from.width != expected.planes[p].width || from.height != expected.planes[p].height ||
        picture.bit_depth != header.bit_depth || (from.data == nullptr && !from.empty())) {
      return Status(Error::invalid_argument, "the picture's size or format is not the header's");
    }
    const View to = source.frame.plane(p);
    for (int y = 0; y < to.height; ++y) {
      const Sample* const row = from.row(std::min(y, from.height - 1));
      if (*std::max_element(row, row + from.width) >> header.bit_depth != 0) {
        return Status(Error::invalid_argument, "a sample exceeds ", header.bit_depth, " bits");
      }
      std::fill(std::copy_n(row, from.width, to.row(y)), to.row(y) + to.width, row[from.width - 1]);
    }
  }
  if (header.keep_holes) {
    source.holes = find_holes(picture.planes[0]);
    fill_holes(source.frame.plane(0));
  }
  return source;
}

Prediction prediction_of(const CodedPicture& picture, const Block& block) {
  if (block.kind == Kind::geometric) return Prediction::geometric;
  if (block.kind == Kind::attention) return Prediction::attention;
  if (block.kind == Kind::palette) return Prediction::palette;
  if (block.kind == Kind::directional)
    return block.mode < first_direction ? Prediction::smooth : Prediction::angular;
  for (const int list : {0, 1}) {
    if (block.motion.uses(list) && picture.distances[list][block.motion.reference[list]] == 0) {
      return Prediction::virtual_reference;
    }
  }
  return Prediction::inter;
}

std::vector<BlockReport> report_blocks(const Header& header, const CodedPicture& picture) {
  const int columns = (header.width + ctu_size - 1) / ctu_size;
  std::vector<BlockReport> reports;
  for (int y = 0; y < header.height; y += 4) {
    for (int x = 0; x < header.width; x += picture.blocks.at(x, y).size) {
      const Block& block = picture.blocks.at(x, y);
      if (y % block.size != 0) continue;
      const int part = (y / ctu_size * columns + x / ctu_size) * picture.frame.planes();
      reports.push_back(
          {{x, y, std::min<int>(block.size, header.width - x),
            std::min<int>(block.size, header.height - y)},
           prediction_of(picture, block),
           !picture.strengths.empty() && picture.strengths[static_cast<std::size_t>(part)] != 0});
    }
  }
  return reports;
}

}  // namespace

struct Encoder::State {
  Sequence sequence;
  Sinks sinks;
  StreamWriter stream = {};
  std::vector<Source> waiting = {};
  bool closed = false;

  Status encode_group() {
    const Header& header = sequence.header();
    const auto length = static_cast<int>(waiting.size());
    const auto source_of = [&,
                            first = sequence.next_order()](const CodedPicture& picture) -> Source& {
      return waiting[static_cast<std::size_t>(picture.order - first)];
    };
    closed = true;  // a group that fails leaves nothing to go on from
    std::vector<Bytes> payloads;
    for (int position = 0; position < length; ++position) {
      PELNET_TRY_VALUE(slice, sequence.begin_picture(length, position));
      PELNET_TRY_VALUE(payload, encode_choosing(sequence, slice, source_of(slice.picture)));
      payloads.push_back(std::move(payload));
    }
    std::vector<std::string> metadata;
    metadata.reserve(waiting.size());
    for (const Source& source : waiting) metadata.push_back(source.metadata);
    sinks.stream(stream.group(header, sequence.tools().hashes(), payloads, metadata));
    sequence.end_group(length, [&](const CodedPicture& picture, const PictureView& shown) {
      Source& source = source_of(picture);
      if (header.keep_holes) punch_holes(source.holes, header, source.frame);
      if (sinks.picture)
        sinks.picture(
            {source.frame.visible(header), shown, report_blocks(header, picture), source.metadata});
    });
    waiting.clear();
    closed = false;
    return {};
  }

  Status check_open() const {
    return closed ? Status(Error::invalid_argument, "the encoder has finished or failed")
                  : Status();
  }
};

Encoder::Encoder(std::unique_ptr<State> state) : state_(std::move(state)) {}
Encoder::Encoder(Encoder&&) noexcept = default;
Encoder::~Encoder() = default;

Result<Encoder> Encoder::create(const Header& header, const Models& models, Sinks sinks,
                                const Context& context) {
  PELNET_TRY(check_header(header));
  if (!sinks.stream)
    return Status(Error::invalid_argument, "the encoder has no sink for its stream");
  PELNET_TRY_VALUE(tools, LearnedTools::create(header, models, nullptr, context));
  return Encoder(std::make_unique<State>(State{{header, std::move(tools)}, std::move(sinks)}));
}

Status Encoder::push(const PictureView& picture, const std::string& metadata) {
  PELNET_TRY(state_->check_open());
  const Sequence& sequence = state_->sequence;
  PELNET_TRY_VALUE(source, take_source(sequence.header(), picture));
  if (!metadata.empty() && !sequence.header().picture_metadata)
    return Status(Error::invalid_argument, "the header does not allow metadata for each picture");
  source.metadata = metadata;
  state_->waiting.push_back(std::move(source));
  const bool alone = sequence.next_order() == 0 || sequence.header().all_intra;
  return alone || state_->waiting.size() == max_group_length ? state_->encode_group() : Status();
}

Status Encoder::finish() {
  PELNET_TRY(state_->check_open());
  if (state_->sequence.next_order() == 0)
    return Status(Error::invalid_argument, "there is no picture to code");
  if (!state_->waiting.empty()) PELNET_TRY(state_->encode_group());
  state_->closed = true;
  state_->sinks.stream(StreamWriter::end());
  return {};
}

}  // namespace pelnet::codec
