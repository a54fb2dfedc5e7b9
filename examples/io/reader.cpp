#include "io/reader.hpp"

#include <algorithm>
#include <utility>

#include "io/codecs.hpp"
#include "io/failure.hpp"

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

Container recognise(Input& input, const std::optional<Format>& raw, const std::string& options) {
  if (input.peek(1).empty()) input.fail("is empty");
  const std::optional<Container> found = by_signature(input);
  if (!raw) {
    if (!found) input.fail("is not Y4M, PNG, PNM or JPEG; raw YUV needs " + options);
    return *found;
  }
  const auto frame_bytes = static_cast<long long>(raw->bytes());
  const bool fits = input.size() < 0 || input.size() % frame_bytes == 0;
  // Raw samples can spell the short signatures by chance.
  if (found && (!fits || found == Container::y4m || found == Container::png)) return *found;
  if (!fits) {
    input.fail(std::to_string(input.size()) + " bytes is not a whole number of " + raw->text() +
               " frames of " + std::to_string(frame_bytes) + " bytes");
  }
  return Container::raw;
}

}  // namespace

Reader::Reader(const std::string& path, const std::optional<Format>& raw, const char* raw_options)
    : Reader(Input(path), raw, raw_options) {}

Reader::Reader(Input input, const std::optional<Format>& raw, const char* raw_options)
    : input_(std::move(input)),
      container_(recognise(input_, raw, raw_options)),
      format_(raw.value_or(Format())) {
  if (container_ == Container::y4m) {
    Y4mHeader header = read_y4m_header(input_);
    format_ = header.format;
    alpha_ = header.alpha;
    tags_ = std::move(header.tags);
  }
  Frame first;
  if (!read(first)) input_.fail("has no frames");
  first_ = std::move(first);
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
  if (input_.peek(1).empty() || !read_next(frame)) return false;
  if (count_ == 0) format_ = frame.format;
  ++count_;
  if (frame.format != format_) {
    input_.fail("frame " + std::to_string(count_) + " is " + frame.format.text() +
                ", but the first is " + format_.text());
  }
  limit_samples(frame);
  return true;
}

bool Reader::read_next(Frame& frame) {
  if (container_ == Container::y4m || container_ == Container::raw) {
    const bool y4m = container_ == Container::y4m;
    std::string parameters = y4m ? read_y4m_marker(input_, count_) : "";
    if (!read_planar(input_, format_, alpha_, buffer_, frame)) {
      input_.fail("frame " + std::to_string(count_ + 1) + " is cut short: the length is not a " +
                  "whole number of " + format_.text() + " frames");
    }
    frame.tags = {tags_, std::move(parameters), 0};
    return true;
  }
  // Pictures may follow one another, as from FFmpeg's image2pipe. Other trailing bytes are ignored.
  if (by_signature(input_) != container_) return false;
  frame = container_ == Container::png   ? read_png(input_)
          : container_ == Container::pnm ? read_pnm(input_)
                                         : read_jpeg(input_);
  return true;
}

void Reader::limit_samples(Frame& frame) {
  const auto white = static_cast<std::uint16_t>(white_of(frame));
  if (white == 255 || white == 65535) return;
  bool above = false;
  for (Samples* plane : {frame.planes, frame.planes + 1, frame.planes + 2, &frame.alpha}) {
    for (std::uint16_t& sample : plane->data) {
      above |= sample > white;
      sample = std::min(sample, white);
    }
  }
  if (above && !std::exchange(warned_, true)) {
    std::fprintf(stderr, "warning: %s: samples above %d were limited to it\n", name().c_str(),
                 white);
  }
}

Frame read_picture(const std::string& path, const std::optional<Format>& raw) {
  Reader reader(path, raw);
  Frame frame, second;
  reader.read(frame);
  if (reader.read(second)) throw Failure(reader.name(), "has several frames; one is expected");
  return frame;
}

}  // namespace pelnet::io
