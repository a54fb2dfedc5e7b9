#include "command/io/npy.hpp"

#include <cmath>
#include <cstring>

#include "command/io/codecs.hpp"
#include "command/io/failure.hpp"

namespace pelnet::io {
namespace {

constexpr std::string_view signature = "\x93NUMPY";
/// The signature is followed by a major and a minor version.
constexpr std::size_t version_bytes = 2;

/// Returns the header's Python dictionary.
std::string read_header(Input& input) {
  constexpr std::size_t longest_header = 1 << 16;
  Bytes start;
  if (!input.append(start, signature.size() + version_bytes))
    input.fail("ends inside the .npy header");
  const int version = start[signature.size()];
  if (version < 1 || version > 3)
    input.fail("has the unknown .npy version " + std::to_string(version));
  Bytes length_bytes;
  std::uint32_t length = 0;
  if (!input.append(length_bytes, version == 1 ? 2 : 4)) input.fail("ends inside the .npy header");
  std::memcpy(&length, length_bytes.data(), length_bytes.size());
  if (length > longest_header) input.fail("the .npy header is too long");
  Bytes text;
  if (!input.append(text, length)) input.fail("ends inside the .npy header");
  return {text.begin(), text.end()};
}

/// Returns what follows a key and its colon, up to the end of the header.
std::string value_of(const std::string& header, const std::string& key, const Input& input) {
  const std::size_t colon = header.find(':', header.find(key));
  const std::size_t start = colon == header.npos ? colon : header.find_first_not_of(' ', colon + 1);
  if (start == header.npos) input.fail("the .npy header has no " + key);
  return header.substr(start);
}

double from_half(std::uint64_t bits) {
  constexpr int mantissa_bits = 10;
  constexpr int exponent_of_one = 15;
  constexpr int not_finite = 31;
  const auto exponent = static_cast<int>((bits >> mantissa_bits) & not_finite);
  const auto mantissa = static_cast<int>(bits % (1 << mantissa_bits));
  if (exponent == not_finite) return HUGE_VAL;  // A NaN is a hole too.
  const int significand = exponent > 0 ? mantissa + (1 << mantissa_bits) : mantissa;
  const double magnitude =
      std::ldexp(significand, std::max(exponent, 1) - exponent_of_one - mantissa_bits);
  return (bits >> 15) != 0 ? -magnitude : magnitude;
}

template <class To, class From>
To with_bits(From from) {
  To to{};
  std::memcpy(&to, &from, sizeof to);
  return to;
}

}  // namespace

bool is_npy(Input& input) { return input.peek(signature.size()) == signature; }

NpyReader::NpyReader(Input& input) : input_(input) {
  const std::string header = read_header(input);
  read_type(header);
  read_shape(header);
  fortran_order_ = value_of(header, "fortran_order", input).rfind("True", 0) == 0;
}

void NpyReader::read_type(const std::string& header) {
  // A type of plain numbers is quoted, and has three characters, such as '<u2'.
  const std::string value = value_of(header, "descr", input_);
  const auto among = [&](std::size_t at, std::string_view set) {
    return at < value.size() && set.find(value[at]) != set.npos;
  };
  const bool is_number =
      among(0, "'\"") && among(1, "<>|=") && among(2, "uif") && among(3, "1248") && among(4, "'\"");
  if (!is_number || value.compare(2, 2, "f1") == 0) {
    input_.fail("holds " + value.substr(0, std::min<std::size_t>(value.find(','), 20)) +
                ", and a map needs integers or floats");
  }
  big_endian_ = value[1] == '>';
  format_.kind = value[2];
  format_.bytes = value[3] - '0';
}

void NpyReader::read_shape(const std::string& header) {
  const std::string value = value_of(header, "shape", input_);
  const std::size_t end = value.find(')');
  if (value[0] != '(' || end == value.npos) input_.fail("the .npy shape is not valid");
  const std::string shape = value.substr(0, end + 1);
  std::vector<long long> sides;
  constexpr const char* separators = "(, L)";  // Python 2 wrote an L after each number.
  for (std::size_t at = shape.find_first_not_of(separators); at != shape.npos;) {
    const std::size_t after = shape.find_first_of(separators, at);
    sides.push_back(parse_number(shape.substr(at, after - at)));
    if (sides.back() < 1) input_.fail("has the shape " + shape + ", which is empty or not valid");
    at = shape.find_first_not_of(separators, after);
  }
  format_.has_channel_axis = sides.size() > 2 && sides.back() == 1;
  if (format_.has_channel_axis) sides.pop_back();
  format_.has_frame_axis = sides.size() == 3;
  const bool looks_like_colour =
      format_.has_frame_axis && !format_.has_channel_axis && (sides[2] == 3 || sides[2] == 4);
  if (sides.size() < 2 || sides.size() > 3 || looks_like_colour) {
    input_.fail("has the shape " + shape +
                "; a map is (rows, columns), and a clip (frames, rows, columns)");
  }
  const long long height = sides[sides.size() - 2];
  input_.check_size(sides.back(), height);
  format_.width = static_cast<int>(sides.back());
  format_.height = static_cast<int>(height);
  const unsigned long long most_frames = SIZE_MAX / sizeof(double) / format_.samples();
  const auto frames = static_cast<unsigned long long>(format_.has_frame_axis ? sides[0] : 1);
  if (frames > most_frames) input_.fail("is too large for this machine");
  frames_ = static_cast<std::size_t>(frames);
}

double NpyReader::sample_at(std::size_t index) const {
  const auto size = static_cast<std::size_t>(format_.bytes);
  std::uint64_t bits = 0;
  for (std::size_t b = 0; b < size; ++b)
    bits = (bits << 8) | bytes_[index * size + (big_endian_ ? b : size - 1 - b)];
  if (format_.kind == 'u') return static_cast<double>(bits);
  if (format_.kind == 'i') {
    const std::uint64_t sign = std::uint64_t{1} << (8 * size - 1);
    return static_cast<double>(static_cast<std::int64_t>((bits ^ sign) - sign));
  }
  if (size == 2) return from_half(bits);
  return size == sizeof(float) ? with_bits<float>(static_cast<std::uint32_t>(bits))
                               : with_bits<double>(bits);
}

bool NpyReader::read(std::vector<double>& samples) {
  if (frames_read_ == frames_) {
    if (!input_.peek(1).empty()) warn(input_.name(), "what follows its first array is left out");
    return false;
  }
  if (!fortran_order_ || frames_read_ == 0) {
    const std::size_t map_bytes = format_.samples() * static_cast<std::size_t>(format_.bytes);
    bytes_.clear();
    if (!input_.append(bytes_, fortran_order_ ? frames_ * map_bytes : map_bytes))
      input_.fail("is cut short: it has fewer samples than its shape says");
  }
  const auto width = static_cast<std::size_t>(format_.width);
  const auto height = static_cast<std::size_t>(format_.height);
  samples.resize(format_.samples());
  for (std::size_t y = 0; y < height; ++y) {
    for (std::size_t x = 0; x < width; ++x) {
      const std::size_t place = y * width + x;
      samples[place] =
          sample_at(fortran_order_ ? (x * height + y) * frames_ + frames_read_ : place);
    }
  }
  ++frames_read_;
  return true;
}

void NpyWriter::write_header() {
  // The header has a fixed length, so that it can be written again. NumPy aligns it to 64 bytes.
  constexpr std::size_t header_size = 128;
  constexpr std::size_t length_bytes = 2;
  std::string shape = std::to_string(format_.height) + ", " + std::to_string(format_.width);
  if (format_.has_frame_axis || frames_ > 1) shape = std::to_string(frames_) + ", " + shape;
  if (format_.has_channel_axis) shape += ", 1";
  const std::string type =
      (format_.bytes == 1 ? "|" : "<") + (format_.kind + std::to_string(format_.bytes));
  constexpr auto length =
      static_cast<char>(header_size - signature.size() - version_bytes - length_bytes);
  std::string header = std::string(signature) + std::string{1, 0, length, 0};
  header += "{'descr': '" + type + "', 'fortran_order': False, 'shape': (" + shape + "), }";
  header.resize(header_size - 1, ' ');
  output_.write(header + "\n");
}

void NpyWriter::write(const std::vector<double>& samples) {
  const auto size = static_cast<std::size_t>(format_.bytes);
  std::size_t at = unwritten_.size();
  unwritten_.resize(at + samples.size() * size);
  for (const double sample : samples) {
    std::uint64_t bits = 0;
    if (format_.kind != 'f') {
      bits = static_cast<std::uint64_t>(sample);
    } else if (size == sizeof(float)) {
      bits = with_bits<std::uint32_t>(static_cast<float>(sample));
    } else {
      bits = with_bits<std::uint64_t>(sample);
    }
    std::memcpy(&unwritten_[at], &bits, size);
    at += size;
  }
  ++frames_;
  if (output_.is_stream()) return;
  if (frames_ == 1) write_header();
  output_.write(unwritten_.data(), unwritten_.size());
  unwritten_.clear();
}

void NpyWriter::finish() {
  if (!output_.is_stream() && output_.seek(0, SEEK_SET) != 0)
    throw Failure(output_.name(), "cannot go back to write the .npy header");
  write_header();
  if (!unwritten_.empty()) output_.write(unwritten_.data(), unwritten_.size());
}

}  // namespace pelnet::io
