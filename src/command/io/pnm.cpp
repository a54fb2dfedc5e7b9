// Reads and writes the Netpbm family: PBM, PGM and PPM in both encodings, PAM and PFM.
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <cstring>

#include "command/io/codecs.hpp"
#include "command/io/floats.hpp"

namespace pelnet::io {
namespace {

/// The letter or digit after a file's first byte, which is P.
enum class PnmKind : char {
  plain_pbm = '1',
  plain_pgm = '2',
  plain_ppm = '3',
  pbm = '4',
  pgm = '5',
  ppm = '6',
  pam = '7',
  grey_pfm = 'f',
  colour_pfm = 'F'
};

bool is_pfm(PnmKind kind) { return kind == PnmKind::grey_pfm || kind == PnmKind::colour_pfm; }
bool is_pbm(PnmKind kind) { return kind == PnmKind::plain_pbm || kind == PnmKind::pbm; }
bool is_colour(PnmKind kind) {
  return kind == PnmKind::plain_ppm || kind == PnmKind::ppm || kind == PnmKind::colour_pfm;
}

struct Header {
  int width = 0;
  int height = 0;
  int channels = 1;
  int maxval = 1;

  std::size_t samples() const {
    return static_cast<std::size_t>(width) * static_cast<std::size_t>(height * channels);
  }
};

bool is_space(int c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

/// Returns the next character. A comment counts as the line end that closes it.
int next_char(Input& input) {
  int c = input.get();
  if (c == '#') {
    while (c != '\n' && c != '\r' && c != EOF) c = input.get();
  }
  return c;
}

/// Skips spaces and returns the character after them. `what` names the field for an error message.
int first_char(Input& input, const char* what) {
  int c = next_char(input);
  while (is_space(c)) c = next_char(input);
  if (c == EOF) input.fail(std::string("ends before the PNM ") + what);
  return c;
}

/// Takes a word, and leaves the space or comment that ends it.
std::string read_word(Input& input, const char* what) {
  constexpr std::size_t max_length = 64;
  const auto goes_on = [&] {
    const std::string_view next = input.peek(1);
    return !next.empty() && !is_space(next[0]) && next[0] != '#';
  };
  std::string word(1, static_cast<char>(first_char(input, what)));
  while (goes_on()) {
    if (word.size() == max_length) input.fail(std::string("the PNM ") + what + " is not valid");
    word += static_cast<char>(input.get());
  }
  return word;
}

long long read_number(Input& input, const char* what) {
  const long long value = parse_number(read_word(input, what));
  if (value < 0) input.fail(std::string("the PNM ") + what + " is not a valid number");
  return value;
}

/// Refuses the tuple types that would be misread as RGB and alpha. Any other goes by its depth.
void check_tuple_type(Input& input) {
  const std::string_view line = input.peek(64);
  const std::string type = lower_case(std::string(line.substr(0, line.find('\n'))));
  const std::size_t start = type.find_first_not_of(" \t");
  if (start == std::string::npos) return;
  for (const char* other : {"cmy", "ycbcr", "ycck", "yuv", "lab", "xyz", "hsv", "bgr"}) {
    if (type.find(other) == start)
      input.fail("only grey and RGB PAM are supported, not " +
                 std::string(line.substr(start, type.size() - start)));
  }
}

Header read_header(Input& input, PnmKind kind) {
  long long width = 0;
  long long height = 0;
  long long maxval = 0;
  long long channels = 0;
  if (kind == PnmKind::pam) {
    while (true) {
      const std::string key = read_word(input, "header");
      if (key == "ENDHDR") break;
      if (key == "WIDTH") width = read_number(input, "width");
      if (key == "HEIGHT") height = read_number(input, "height");
      if (key == "DEPTH") channels = read_number(input, "depth");
      if (key == "MAXVAL") maxval = read_number(input, "maxval");
      if (key == "TUPLTYPE") check_tuple_type(input);
    }
  } else {
    width = read_number(input, "width");
    height = read_number(input, "height");
    maxval = is_pbm(kind) || is_pfm(kind) ? 1 : read_number(input, "maxval");
    channels = is_colour(kind) ? 3 : 1;
  }
  input.check_size(width, height);
  if (channels < 1 || channels > 4) input.fail("the PAM depth is outside 1..4");
  if (maxval < 1 || maxval > 65535) {
    input.fail("maxval " + std::to_string(maxval) + " is outside 1..65535");
  }
  return {static_cast<int>(width), static_cast<int>(height), static_cast<int>(channels),
          static_cast<int>(maxval)};
}

/// Takes the one space that ends the header, and the samples after it.
Bytes read_raster(Input& input, std::size_t count) {
  const bool ends_with_line_feed = next_char(input) == '\n';
  Bytes bytes;
  if (!input.append(bytes, count)) input.fail("ends before the last PNM sample");

  // A header that ends in CR LF makes the LF the first sample, and shifts all the others. A real
  // sample can have that value too, but then no byte is left over.
  if (!ends_with_line_feed && is_space(bytes[0]) && !input.peek(1).empty() && !input.has(0, "P")) {
    input.fail(
        "the PNM header ends in several spaces or in CR LF, which would shift the samples; end it "
        "with one LF");
  }
  return bytes;
}

// The readers below all return the samples as a binary PGM or PPM holds them.

void put_sample(Bytes& bytes, long long value, const Header& header) {
  if (header.maxval > 255) bytes.push_back(static_cast<std::uint8_t>(value >> 8));
  bytes.push_back(static_cast<std::uint8_t>(value));
}

Bytes read_plain_numbers(Input& input, const Header& header) {
  Bytes bytes;
  for (std::size_t i = 0; i < header.samples(); ++i) {
    put_sample(bytes, std::min<long long>(read_number(input, "sample"), header.maxval), header);
  }
  return bytes;
}

/// In a bitmap 1 is black, and the digits need no spaces between them.
Bytes read_plain_bits(Input& input, const Header& header) {
  Bytes bytes;
  for (std::size_t i = 0; i < header.samples(); ++i) {
    const int digit = first_char(input, "samples");
    if (digit != '0' && digit != '1') input.fail("a PBM sample is neither 0 nor 1");
    bytes.push_back(digit == '0' ? 1 : 0);
  }
  return bytes;
}

/// Each row starts with the top bit of a new byte, and 1 is black.
Bytes read_packed_bits(Input& input, const Header& header) {
  const auto width = static_cast<std::size_t>(header.width);
  const std::size_t stride = (width + 7) / 8;
  const Bytes packed = read_raster(input, stride * static_cast<std::size_t>(header.height));
  Bytes bytes(header.samples());
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    const std::size_t x = i % width;
    const std::size_t y = i / width;
    const int bit = (packed[y * stride + x / 8] >> (7 - x % 8)) & 1;
    bytes[i] = bit == 0 ? 1 : 0;
  }
  return bytes;
}

/// Returns a PFM's values from the top row down. The file's rows go from the bottom up.
std::vector<float> read_float_raster(Input& input, const Header& header) {
  // Only the sign of the file's own scale is used. It gives the byte order.
  const double file_scale = std::strtod(read_word(input, "scale").c_str(), nullptr);
  if (file_scale == 0 || !std::isfinite(file_scale))
    input.fail("the PFM scale is not a valid number");
  const bool little_endian = file_scale < 0;
  if (header.samples() > SIZE_MAX / 4) input.fail("is too large for this machine");
  const Bytes raster = read_raster(input, header.samples() * 4);
  std::vector<float> values(header.samples());
  for (std::size_t index = 0; index < values.size(); ++index) {
    std::uint32_t word = 0;
    for (std::size_t b = 0; b < 4; ++b) {
      word = (word << 8) | raster[4 * index + (little_endian ? 3 - b : b)];
    }
    std::memcpy(&values[index], &word, sizeof word);
  }
  const std::ptrdiff_t length = std::ptrdiff_t{header.width} * header.channels;
  for (std::ptrdiff_t y = 0; y < header.height / 2; ++y) {
    const auto row = values.begin() + y * length;
    std::swap_ranges(row, row + length, values.end() - (y + 1) * length);
  }
  return values;
}

void skip_spaces(Input& input) {
  while (!input.peek(1).empty() && is_space(input.peek(1)[0])) input.get();
}

Bytes read_samples(Input& input, PnmKind kind, const Header& header) {
  if (kind == PnmKind::plain_pbm) return read_plain_bits(input, header);
  if (kind == PnmKind::pbm) return read_packed_bits(input, header);
  if (kind == PnmKind::plain_pgm || kind == PnmKind::plain_ppm)
    return read_plain_numbers(input, header);
  return read_raster(input, header.samples() * (header.maxval > 255 ? 2 : 1));
}

}  // namespace

Frame read_pnm(Input& input, double float_scale) {
  input.get();  // the P
  const auto kind = static_cast<PnmKind>(input.get());
  const Header header = read_header(input, kind);
  if (is_pfm(kind)) {
    const std::vector<float> values = read_float_raster(input, header);
    skip_spaces(input);
    const Layout layout = is_colour(kind) ? Layout::rgb : Layout::grey;
    return from_floats(values, {header.width, header.height, layout}, float_scale, input.name());
  }
  const Bytes bytes = read_samples(input, kind, header);
  Frame frame = from_interleaved(bytes, header.width, header.height, header.channels,
                                 bits_for(header.maxval));
  frame.tags.maxval = header.maxval;
  if (header.maxval < 255)
    each_sample(frame,
                [&](std::uint16_t& sample) { sample = rescale(sample, header.maxval, 255); });
  skip_spaces(input);
  return frame;
}

bool is_grey_pfm(Input& input) {
  const std::string_view start = input.peek(3);
  return start.size() == 3 && start.substr(0, 2) == "Pf" && (is_space(start[2]) || start[2] == '#');
}

std::vector<float> read_grey_pfm(Input& input, int& width, int& height) {
  input.get();  // the P
  const Header header = read_header(input, static_cast<PnmKind>(input.get()));
  width = header.width;
  height = header.height;
  std::vector<float> values = read_float_raster(input, header);
  skip_spaces(input);
  return values;
}

void write_pnm(Output& output, const Frame& frame, bool pam) {
  const int white = frame.white();
  // Samples that were scaled up to 8 bits go back to their own maxval.
  const bool was_scaled_up = white == 255 && frame.tags.maxval > 0 && frame.tags.maxval < 255;
  const int maxval = was_scaled_up ? frame.tags.maxval : white;
  const bool colour = frame.format.layout == Layout::rgb;
  const bool alpha = !frame.alpha.empty();
  const std::string width = std::to_string(frame.format.width);
  const std::string height = std::to_string(frame.format.height);
  if (pam) {
    output.write("P7\nWIDTH " + width + "\nHEIGHT " + height + "\nDEPTH " +
                 std::to_string(frame.format.plane_count() + (alpha ? 1 : 0)) + "\nMAXVAL " +
                 std::to_string(maxval) + "\nTUPLTYPE " + (colour ? "RGB" : "GRAYSCALE") +
                 (alpha ? "_ALPHA" : "") + "\nENDHDR\n");
  } else {
    output.write((colour ? "P6\n" : "P5\n") + width + " " + height + "\n" + std::to_string(maxval) +
                 "\n");
  }
  const Bytes bytes = to_interleaved(frame, white, maxval);
  output.write(bytes.data(), bytes.size());
}

}  // namespace pelnet::io
