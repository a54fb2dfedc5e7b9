#include "command/compared_file.hpp"

#include "command/depth_frames.hpp"
#include "command/io/colour.hpp"
#include "command/io/failure.hpp"
#include "command/models.hpp"
#include "command/picture_stream.hpp"

namespace pelnet::cli {
namespace {

/// Raw samples can spell a signature by chance, so a whole number of frames is no stream.
io::StreamKind kind_of(io::Input& input, const io::ReadOptions& options) {
  const bool is_raw = options.raw && input.size() > 0 &&
                      input.size() % static_cast<long long>(options.raw->bytes()) == 0;
  return is_raw ? io::StreamKind::none : io::stream_kind(input);
}

std::optional<Model> model_for(const std::string& tool, const std::vector<std::string>& names) {
  for (const std::string& name : names) {
    Model model = find_model(name);
    if (model.tool() == tool) return model;
  }
  return std::nullopt;
}

}  // namespace

ComparedFile::ComparedFile(const std::string& path, const io::ReadOptions& options,
                           const std::vector<std::string>& models, const Context& context)
    : input_(path), name_(input_.name()), options_(options), kind_(kind_of(input_, options)) {
  input_.limit_pixels(options.max_pixels);
  if (kind_ == io::StreamKind::example_codec) {
    open_example_codec(models, context);
  } else if (kind_ == io::StreamKind::picture) {
    decoded_.push_back(decompress_picture(input_, model_for("image_codec", models), context));
  } else if (kind_ == io::StreamKind::depth) {
    read_map_ = open_depth_clip(input_, model_for("depth_codec", models), context);
    read_next_map();
  } else if (kind_ == io::StreamKind::embed_loop) {
    io::refuse_stream(input_);
  } else if (io::is_npy(input_)) {
    array_.emplace(std::move(input_));
    read_map_ = [this](io::DepthMap& map) { return array_->read(map); };
    read_next_map();
  }
}

void ComparedFile::open_example_codec(const std::vector<std::string>& models,
                                      const Context& context) {
  stream_ = io::read_bytes(input_);
  const codec::StreamInfo info = io::check(codec::inspect(stream_, options_.max_pixels), name_);
  header_ = info.header;
  const CodecModels found(info, models);
  decoder_.emplace(io::check(codec::Decoder::create(stream_, found.get(), context), name_));
}

void ComparedFile::read_next_map() {
  if (!read_map_(next_map_.emplace())) next_map_.reset();
}

void ComparedFile::decode_group() {
  if (decoder_->at_end()) return;
  const auto keep = [&](const codec::PictureView& picture) {
    decoded_.push_back(to_frame(picture, header_, /*frame_tags=*/""));
  };
  io::check(decoder_->decode_group(keep), name_);
}

double ComparedFile::own_float_scale() const {
  if (kind_ != io::StreamKind::depth || !next_map_) return 0;
  if (next_map_->step != 0) return 1 / static_cast<double>(next_map_->step);
  // Floats that are given a scale become 16-bit samples, which would not match 8-bit ones.
  return next_map_->bit_depth == 16 ? 1 : 0;
}

bool ComparedFile::read(io::Frame& frame) {
  if (!is_stream() && !array_) {
    if (!reader_) reader_.emplace(std::move(input_), options_);
    return reader_->read(frame);
  }
  if (next_map_) {
    decoded_.push_back(io::frame_of(*next_map_, options_.float_scale, name_));
    read_next_map();
  }
  if (decoder_ && decoded_.empty()) decode_group();
  if (decoded_.empty()) return false;
  frame = std::move(decoded_.front());
  decoded_.pop_front();
  options_.override(frame.tags);
  return true;
}

void match_stream(io::Frame& stream, io::Frame& other) {
  const io::Layout layout = stream.format.layout;
  if (layout == io::Layout::grey || layout == other.format.layout) return;
  if (other.format.layout == io::Layout::rgb) {
    stream = io::to_rgb(stream);
  } else if (layout == io::Layout::rgb) {
    other = io::to_rgb(other);
  } else if (layout == io::Layout::yuv420) {
    other = io::to_centred_420(other);
  }
}

}  // namespace pelnet::cli
