#include "command/io/reader.hpp"

#include <algorithm>
#include <utility>

#include "command/io/codecs.hpp"
#include "command/io/colour.hpp"
#include "command/io/failure.hpp"
#include "command/io/foreign_formats.hpp"
#include "command/io/geometry.hpp"
#include "command/io/npy.hpp"
#include "command/io/stream_kind.hpp"

namespace pelnet::io {
namespace {

std::optional<Container> by_signature(Input& input) {
  const std::string_view start = input.peek(9);
  const auto among = [](char c, std::string_view set) { return set.find(c) != set.npos; };
  if (start == "YUV4MPEG2") return Container::y4m;
  if (start.substr(0, 8) == "\x89PNG\r\n\x1a\n") return Container::png;
  if (start.substr(0, 3) == "\xff\xd8\xff") return Container::jpeg;
  if (start.size() > 2 && start[0] == 'P' && among(start[1], "1234567fF") &&
      among(start[2], " \t\r\n#")) {
    return Container::pnm;
  }
  return {};
}

Container recognise(Input& input, const ReadOptions& options) {
  const std::optional<Format>& raw = options.raw;
  if (input.peek(1).empty()) input.fail("is empty");
  const std::optional<Container> found = by_signature(input);
  if (!found && has_movie_signature(input, /*accept_short=*/!raw)) return Container::movie;
  const auto frame_bytes = raw ? static_cast<long long>(raw->bytes()) : 0;
  const bool fits = raw && (input.size() < 0 || input.size() % frame_bytes == 0);
  // Raw samples can spell the short signatures by chance.
  if (found && (!fits || found == Container::y4m || found == Container::png)) return *found;
  if (!fits) {
    refuse_stream(input);
    if (is_npy(input)) input.fail("is a NumPy array, which only `compress` and `compare` read");
    if (const std::string foreign = foreign_picture_format(input); !foreign.empty())
      input.fail("is " + foreign + ", which pelnet does not read; convert it to PNG or PNM");
    if (ffmpeg_recognises(input)) return Container::movie;
  }
  if (!raw) {
    input.fail(std::string("is not Y4M, PNG, PNM, JPEG or a movie; raw YUV needs ") +
               options.raw_options);
  }
  if (!fits) {
    input.fail(std::to_string(input.size()) + " bytes is not a whole number of " + raw->text() +
               " frames of " + std::to_string(frame_bytes) + " bytes");
  }
  return Container::raw;
}

}  // namespace

Reader::Reader(const std::string& path, const ReadOptions& options)
    : Reader(Input(path), options) {}

Reader::Reader(Input input, const ReadOptions& options)
    : input_(std::move(input)),
      options_(options),
      container_(recognise(input_, options)),
      format_(options.raw.value_or(Format())) {
  input_.limit_pixels(options.max_pixels);
  if (container_ == Container::raw) input_.check_size(format_.width, format_.height);
  if (container_ == Container::y4m) {
    Y4mHeader header = read_y4m_header(input_);
    format_ = header.format;
    alpha_ = header.alpha;
    tags_ = std::move(header.tags);
  } else if (container_ == Container::raw && options.packing != Packing::planar) {
    tags_.packing = options.packing;
    tags_.siting = Siting::left;  // as in the H.264 and HEVC that hardware decodes
  }
  Frame first = read_first();
  read_as_grey_ = !movie_ && has_equal_channels(first) && rest_is_grey();
  if (read_as_grey_) rgb_to_grey(first);
  format_ = first.format;
  first_ = std::move(first);
}

Frame Reader::read_first() {
  const std::string heif = container_ == Container::movie ? heif_format(input_) : "";
  try {
    options_.movie.matrix = options_.matrix;
    options_.movie.range = options_.range;
    if (container_ == Container::movie) movie_ = open_movie(input_, options_.movie);
    Frame first;
    if (!read(first)) input_.fail("has no frames");
    return first;
  } catch (const Failure&) {
    if (heif.empty()) throw;
    input_.fail("is " + heif + " of a kind that pelnet cannot read; convert it to PNG");
  }
}

void Reader::warn_of_frames_only(const std::string& output, Container container) const {
  if (movie_) movie_->warn_of_frames_only(output, container);
}

bool Reader::rest_is_grey() {
  if (at_end()) return true;
  const long long start = input_.position();
  if (input_.size() < 0) return false;
  bool grey = true;
  while (grey && !at_end()) grey = has_equal_channels(read_still());
  ignore_the_rest_ = false;
  if (!input_.seek(start)) input_.fail("cannot go back in the file");
  return grey;
}

bool Reader::at_end() {
  if (movie_) {
    const bool ended = movie_->at_end();
    if (movie_->damaged()) protect_damaged_input(input_.path());
    return ended;
  }
  if (container_ == Container::y4m || container_ == Container::raw) return input_.peek(1).empty();
  // Pictures may follow one another, as from FFmpeg's image2pipe, and cameras pad theirs with
  // zeros. Other trailing bytes are ignored.
  while (!input_.peek(1).empty() && input_.peek(1)[0] == '\0') input_.get();
  return ignore_the_rest_ || by_signature(input_) != container_;
}

double Reader::progress() const {
  if (input_.size() <= 0) return -1;
  return static_cast<double>(input_.position()) / static_cast<double>(input_.size());
}

bool Reader::read(Frame& frame) {
  if (first_) {
    frame = std::move(*first_);
    first_.reset();
    return true;
  }
  if (at_end() || !read_next(frame)) return false;
  if (read_as_grey_ && has_equal_channels(frame)) rgb_to_grey(frame);
  options_.override(frame.tags);
  if (count_ == 0) format_ = frame.format;
  ++count_;
  if (frame.format != format_ && !movie_) {
    input_.fail("frame " + std::to_string(count_) + " is " + frame.format.text() +
                ", but the first is " + format_.text());
  }
  if (count_ == 1) {
    tags_.maxval = frame.tags.maxval;
    tags_.float_scale = frame.tags.float_scale;
  }
  if (frame.tags.maxval != tags_.maxval || frame.tags.float_scale != tags_.float_scale)
    warn(name(), "its pictures differ in maxval or scale");
  limit_samples(frame);
  return true;
}

bool Reader::read_from_movie(Frame& frame) {
  if (!movie_->read(frame)) return false;
  if (!options_.keep_orientation) turn_upright(frame);
  if (count_ > 0 && frame.format != format_ && !options_.keep_format_changes)
    frame = fit_to_first(frame, format_, name());
  return true;
}

bool Reader::read_next(Frame& frame) {
  if (movie_) return read_from_movie(frame);
  if (container_ == Container::y4m || container_ == Container::raw) {
    const bool y4m = container_ == Container::y4m;
    std::string parameters = y4m ? read_y4m_marker(input_, count_) : "";
    if (!read_planar(input_, format_, alpha_, tags_.packing, buffer_, frame)) {
      input_.fail("frame " + std::to_string(count_ + 1) + " is cut short: the length is not a " +
                  "whole number of " + format_.text() + " frames");
    }
    frame.tags = tags_;
    frame.tags.frame = std::move(parameters);
    return true;
  }
  frame = read_still();
  // Some phones append a thumbnail or a depth map, and do not say so.
  const bool attachment =
      container_ == Container::jpeg && count_ == 1 &&
      (frame.format.width != format_.width || frame.format.height != format_.height);
  if (attachment) warn(name(), "a second picture, of " + frame.format.text() + ", is left out");
  ignore_the_rest_ = ignore_the_rest_ || attachment;
  return !attachment;
}

Frame Reader::read_still() {
  if (container_ == Container::png) return read_png(input_);
  if (container_ == Container::pnm) return read_pnm(input_, options_.float_scale);
  return read_jpeg(input_, ignore_the_rest_);
}

void Reader::limit_samples(Frame& frame) const {
  const auto white = static_cast<std::uint16_t>(frame.white());
  if (white == 255 || white == 65535) return;  // no sample can be higher
  bool above = false;
  each_sample(frame, [&](std::uint16_t& sample) {
    above |= sample > white;
    sample = std::min(sample, white);
  });
  if (above) warn(name(), "samples above " + std::to_string(white) + " were limited to it");
}

Frame read_picture(const std::string& path, const ReadOptions& options) {
  Reader reader(path, options);
  Frame frame;
  Frame second;
  reader.read(frame);
  if (reader.read(second)) throw Failure(reader.name(), "has several frames; one is expected");
  return frame;
}

}  // namespace pelnet::io
