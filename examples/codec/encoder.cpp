// The encoder's interface. It collects pictures into groups, and writes each group to the stream.
#include "codec/encode_picture.hpp"
#include "codec/intra.hpp"

namespace pelnet::codec {
namespace {

/// Copies a plane into a larger one, and repeats its last column and row to fill that.
Status copy_and_pad(const ConstView& from, const View& to, int bit_depth) {
  for (int y = 0; y < to.height; ++y) {
    const Sample* const row = from.row(std::min(y, from.height - 1));
    if (*std::max_element(row, row + from.width) > peak_of(bit_depth)) {
      return Status(Error::invalid_argument, "a sample exceeds ", bit_depth, " bits");
    }
    std::copy_n(row, from.width, to.row(y));
    std::fill_n(to.row(y) + from.width, to.width - from.width, row[from.width - 1]);
  }
  return {};
}

Result<Source> make_source(const Header& header, const PictureView& picture) {
  Source source{Frame(header), {}};
  const PictureView expected = source.frame.visible(header);
  for (int p = 0; p < 3; ++p) {
    const ConstView plane = picture.planes[p];
    const bool same_size =
        plane.width == expected.planes[p].width && plane.height == expected.planes[p].height;
    const bool lacks_samples = plane.data == nullptr && !plane.empty();
    if (!same_size || lacks_samples || picture.bit_depth != header.bit_depth) {
      return Status(Error::invalid_argument, "the picture's size or format is not the header's");
    }
    PELNET_TRY(copy_and_pad(plane, source.frame.plane(p), header.bit_depth));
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
  if (block.kind == Kind::directional) {
    return block.mode < first_angular_mode ? Prediction::smooth : Prediction::angular;
  }
  for (const int list : {0, 1}) {
    if (block.motion.uses(list) && picture.distance(block.motion, list) == virtual_distance) {
      return Prediction::virtual_reference;
    }
  }
  return Prediction::inter;
}

/// Whether the learned filter is on at the luma sample (x, y).
bool is_filtered(const CodedPicture& picture, int x, int y) {
  if (picture.strengths.empty()) return false;
  const int ctu_columns = (picture.frame.width() + ctu_size - 1) / ctu_size;
  const int ctu = y / ctu_size * ctu_columns + x / ctu_size;
  const int luma_index = ctu * picture.frame.planes();
  return picture.strengths[static_cast<std::size_t>(luma_index)] != 0;
}

/// Lists the blocks in the raster order of their corners, cropped to the visible picture.
std::vector<BlockReport> report_blocks(const Header& header, const CodedPicture& picture) {
  std::vector<BlockReport> reports;
  for (int y = 0; y < header.height; y += min_block_size) {
    for (int x = 0; x < header.width; x += picture.blocks.at(x, y).size) {
      const Block& block = picture.blocks.at(x, y);
      const bool starts_here = y % block.size == 0;
      if (!starts_here) continue;
      const Rect area{x, y, std::min<int>(block.size, header.width - x),
                      std::min<int>(block.size, header.height - y)};
      reports.push_back({area, prediction_of(picture, block), is_filtered(picture, x, y)});
    }
  }
  return reports;
}

}  // namespace

struct Encoder::State {
  Sequence sequence;
  Sinks sinks;
  StreamWriter stream = {};
  std::vector<Source> waiting = {};  ///< the next group's pictures, in display order
  bool closed = false;

  Status encode_group() {
    const Header& header = sequence.header();
    const auto length = static_cast<int>(waiting.size());
    const int first_order = sequence.next_order();
    const auto source_of = [&](const CodedPicture& picture) -> Source& {
      return waiting[static_cast<std::size_t>(picture.order - first_order)];
    };
    // If the group fails, the encoder stays closed, since later groups would lack their references.
    closed = true;
    std::vector<Bytes> payloads;
    for (int position = 0; position < length; ++position) {
      PELNET_TRY_VALUE(slice, sequence.begin_picture(length, position));
      slice.picture.blocks.cover(slice.picture.frame.height());
      PELNET_TRY_VALUE(payload, encode_picture(sequence, slice, source_of(slice.picture)));
      payloads.push_back(std::move(payload));
    }
    std::vector<std::string> metadata;
    metadata.reserve(waiting.size());
    for (const Source& source : waiting) metadata.push_back(source.metadata);
    sinks.stream(stream.group(header, sequence.tools().hashes(), payloads, metadata));

    sequence.end_group(length, [&](const CodedPicture& picture, const PictureView& shown) {
      if (!sinks.picture) return;
      Source& source = source_of(picture);
      if (header.keep_holes) restore_holes(source.holes, header, source.frame);
      sinks.picture(
          {source.frame.visible(header), shown, report_blocks(header, picture), source.metadata});
    });
    waiting.clear();
    closed = false;
    return {};
  }

  Status check_open() const {
    if (closed) return Status(Error::invalid_argument, "the encoder has finished or failed");
    return {};
  }
};

Encoder::Encoder(std::unique_ptr<State> state) : state_(std::move(state)) {}
Encoder::Encoder(Encoder&&) noexcept = default;
Encoder::~Encoder() = default;

Result<Encoder> Encoder::create(const Header& header, const Models& models, Sinks sinks,
                                const Context& context) {
  PELNET_TRY(check_header(header));
  if (!sinks.stream) {
    return Status(Error::invalid_argument, "the encoder has no sink for its stream");
  }
  PELNET_TRY_VALUE(tools, LearnedTools::create(header, models, /*required=*/nullptr, context));
  return Encoder(std::make_unique<State>(State{{header, std::move(tools)}, std::move(sinks)}));
}

Status Encoder::push(const PictureView& picture, const std::string& metadata) {
  PELNET_TRY(state_->check_open());
  const Sequence& sequence = state_->sequence;
  PELNET_TRY_VALUE(source, make_source(sequence.header(), picture));
  if (!metadata.empty() && !sequence.header().picture_metadata) {
    return Status(Error::invalid_argument, "the header does not allow metadata for each picture");
  }
  source.metadata = metadata;
  state_->waiting.push_back(std::move(source));
  // An intra picture is a group of its own.
  const bool intra = sequence.next_order() == 0 || sequence.header().all_intra;
  if (intra || state_->waiting.size() == max_group_length) return state_->encode_group();
  return {};
}

Status Encoder::finish() {
  PELNET_TRY(state_->check_open());
  if (state_->sequence.next_order() == 0) {
    return Status(Error::invalid_argument, "there is no picture to code");
  }
  if (!state_->waiting.empty()) PELNET_TRY(state_->encode_group());
  state_->closed = true;
  state_->sinks.stream(StreamWriter::end());
  return {};
}

}  // namespace pelnet::codec
