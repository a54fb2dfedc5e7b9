#include "command/command.hpp"

namespace pelnet::cli {

std::deque<Subcommand>& subcommands() {
  static std::deque<Subcommand> all;
  return all;
}

void InputOptions::declare(Options& options) {
  options.add("--size", size_, "WIDTHxHEIGHT of raw YUV input");
  options.add("--format", format_,
              "Its pixel format: yuv420p (default), yuv444p10le, gray, nv12, p010, ...");
  options.add("--float-scale", float_scale_, "Multiplies a PFM's values, such as 1000 for metres")
      .range(1e-9, 1e9);
  options.add("--track", track_, "Which of a movie's video tracks to read, from 0").range(0, 1000);
  declare_for_decoder(options);
}

void InputOptions::declare_for_decoder(Options& options) {
  options.add("--max-pixels", max_pixels_, "Refuse a larger picture before taking memory for it")
      .range(1, max_picture_samples);
  // The first name of each list stands for "unstated", which is no choice.
  options.add("--matrix", matrix_, "Between YCbCr and RGB; by default the file's, or else bt601")
      .choices({io::matrix_names + 1, std::end(io::matrix_names)});
  options.add("--range", range_, "Of YCbCr; by default the file's, or else limited")
      .choices({io::range_names + 1, std::end(io::range_names)});
}

io::ReadOptions InputOptions::get(const std::string& known_size) const {
  const std::string& size = size_.empty() && !format_.empty() ? known_size : size_;
  if (size.empty() && !format_.empty())
    throw Failure("--format describes raw YUV and needs --size");
  io::ReadOptions options;
  if (!size.empty()) options.raw = io::parse_format(size, format_.empty() ? "yuv420p" : format_);
  options.packing = io::packing_of(format_);
  options.matrix = io::matrix_named(matrix_);
  options.range = io::range_named(range_);
  options.movie.track = track_;
  options.float_scale = float_scale_.value_or(0);
  options.max_pixels = max_pixels_.value_or(max_picture_samples);
  return options;
}

io::ReadOptions InputOptions::with_format(const std::string& size, const std::string& format,
                                          const char* name) const {
  io::ReadOptions options = get(size);
  options.raw_options = name;
  if (format.empty()) return options;
  options.raw = io::parse_format(size, format);
  options.packing = io::packing_of(format);
  return options;
}

std::string size_text(int width, int height) {
  return std::to_string(width) + "x" + std::to_string(height);
}

std::string size_text(const io::Format& format) { return size_text(format.width, format.height); }

}  // namespace pelnet::cli
