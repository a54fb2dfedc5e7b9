// The Netpbm family: PBM, PGM and PPM in both encodings, PAM and PFM.
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <cstring>

#include "command/io/codecs.hpp"
#include "command/io/failure.hpp"

namespace pelnet::io {
namespace {

struct Header {
  int width = 0;
  int height = 0;
  int channels = 1;
  int maxval = 1;
  double float_scale = 0;

  std::size_t samples() const {
    return static_cast<std::size_t>(width) * static_cast<std::size_t>(height * channels);
  }
};

bool is_space(int c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

/// A comment counts as the line end that closes it.
int next_char(Input& input) {
  int c = input.get();
  if (c == '#') {
    while (c != '\n' && c != '\r' && c != EOF) c = input.get();
  }
  return c;
}

int first_char(Input& input, const char* what) {
  int c = next_char(input);
  while (is_space(c)) c = next_char(input);
  if (c == EOF) input.fail(std::string("ends before the PNM ") + what);
  return c;
}

/// Takes a word and the one space after it.
std::string read_word(Input& input, const char* what) {
  std::string word;
  for (int c = first_char(input, what); c != EOF && !is_space(c); c = next_char(input)) {
    if (word.size() == 64) input.fail(std::string("the PNM ") + what + " is not valid");
    word += static_cast<char>(c);
  }
  return word;
}

long long read_number(Input& input, const char* what) {
  const long long value = parse_number(read_word(input, what));
  if (value < 0) input.fail(std::string("the PNM ") + what + " is not a valid number");
  return value;
}

/// Other names are taken by their depth, but these would be misread as RGB and alpha.
void check_tuple_type(Input& input) {
  const std::string_view line = input.peek(64);
  const std::string type = lower_case(std::string(line.substr(0, line.find('\n'))));
  for (const char* other : {"cmy", "ycbcr", "ycck", "yuv", "lab", "xyz", "hsv", "bgr"}) {
    if (type.find(other) == type.find_first_not_of(" \t") && type.find(other) != std::string::npos)
      input.fail("only grey and RGB PAM are supported, not " +
                 std::string(line.substr(0, type.size())));
  }
}

Header read_header(Input& input, char kind) {
  long long width = 0, height = 0, maxval = 1;
  long long channels = kind == '3' || kind == '6' || kind == 'F' ? 3 : 1;
  if (kind == '7') {
    maxval = channels = 0;
    for (std::string key; (key = read_word(input, "header")) != "ENDHDR";) {
      if (key == "WIDTH") width = read_number(input, "width");
      if (key == "HEIGHT") height = read_number(input, "height");
      if (key == "DEPTH") channels = read_number(input, "depth");
      if (key == "MAXVAL") maxval = read_number(input, "maxval");
      if (key == "TUPLTYPE") check_tuple_type(input);
    }
  } else {
    width = read_number(input, "width");
    height = read_number(input, "height");
    if (std::strchr("2356", kind) != nullptr) maxval = read_number(input, "maxval");
  }
  check_size(width, height, input.name());
  if (channels < 1 || channels > 4) input.fail("the PAM depth is outside 1..4");
  if (maxval < 1 || maxval > 65535) {
    input.fail("maxval " + std::to_string(maxval) + " is outside 1..65535");
  }
  return {static_cast<int>(width), static_cast<int>(height), static_cast<int>(channels),
          static_cast<int>(maxval)};
}

Bytes read_raster(Input& input, std::size_t count) {
  Bytes bytes;
  if (!input.append(bytes, count)) input.fail("ends before the last PNM sample");
  return bytes;
}

void put(Bytes& bytes, long long value, bool wide) {
  if (wide) bytes.push_back(static_cast<std::uint8_t>(value >> 8));
  bytes.push_back(static_cast<std::uint8_t>(value));
}

Bytes read_plain(Input& input, const Header& header, bool bits) {
  Bytes bytes;
  for (std::size_t i = 0; i < header.samples(); ++i) {
    // In a bitmap 1 is black, and the digits need no spaces.
    const long long value =
        bits ? '1' - first_char(input, "samples") : read_number(input, "sample");
    if (bits && value != 0 && value != 1) input.fail("a PBM sample is neither 0 nor 1");
    put(bytes, std::min<long long>(value, header.maxval), header.maxval > 255);
  }
  return bytes;
}

Bytes read_bits(Input& input, const Header& header) {
  const auto width = static_cast<std::size_t>(header.width), stride = (width + 7) / 8;
  const Bytes packed = read_raster(input, stride * static_cast<std::size_t>(header.height));
  Bytes bytes(header.samples());
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    const std::size_t x = i % width;
    bytes[i] = (packed[i / width * stride + x / 8] >> (7 - x % 8) & 1) == 0;
  }
  return bytes;
}

/// Without a scale, floats within 0..1 become 16 bits, and larger ones are taken as sample values.
Bytes read_floats(Input& input, Header& header) {
  const double scale = std::strtod(read_word(input, "scale").c_str(), nullptr);
  if (scale == 0 || !std::isfinite(scale)) input.fail("the PFM scale is not a valid number");
  if (header.samples() > SIZE_MAX / 4) input.fail("is too large for this machine");
  const Bytes raster = read_raster(input, header.samples() * 4);
  const auto value_at = [&](std::size_t index) {
    std::uint32_t word = 0;
    for (std::size_t b = 0; b < 4; ++b)
      word = word << 8 | raster[4 * index + (scale < 0 ? 3 - b : b)];
    float value = 0;
    std::memcpy(&value, &word, sizeof value);
    return std::isfinite(value) && value > 0 ? value : 0.0F;
  };
  float most = 0;
  for (std::size_t i = 0; i < header.samples(); ++i) most = std::max(most, value_at(i));
  const bool guessed = header.float_scale == 0;
  if (guessed) header.float_scale = most > 1 ? 1 : 65535;
  if (most * header.float_scale >= 65535.5)
    input.fail("has float samples above 65535; give a smaller --float-scale");
  header.maxval = guessed && most > 1 && most <= 255 ? 255 : 65535;
  bool whole = true;
  const std::size_t row = header.samples() / static_cast<std::size_t>(header.height);
  Bytes bytes;
  for (std::size_t end = header.samples(); end > 0; end -= row) {
    for (std::size_t i = end - row; i < end; ++i) {
      const long sample = std::lround(value_at(i) * header.float_scale);
      whole = whole && static_cast<float>(sample) == value_at(i);
      put(bytes, sample, header.maxval > 255);
    }
  }
  if (guessed && most > 1 && !whole) {
    warn(input.name(),
         "its values were rounded to whole numbers; --float-scale 1000 would keep metres as "
         "millimetres");
  }
  return bytes;
}

}  // namespace

Frame read_pnm(Input& input, double float_scale) {
  input.get();
  const auto kind = static_cast<char>(input.get());
  Header header = read_header(input, kind);
  if (kind == 'f' || kind == 'F') header.float_scale = float_scale;
  const Bytes bytes = kind == 'f' || kind == 'F' ? read_floats(input, header)
                      : kind <= '3'              ? read_plain(input, header, kind == '1')
                      : kind == '4'
                          ? read_bits(input, header)
                          : read_raster(input, header.samples() * (header.maxval > 255 ? 2 : 1));
  Frame frame = from_interleaved(bytes, header.width, header.height, header.channels,
                                 bits_for(header.maxval));
  frame.tags.maxval = header.maxval;
  frame.tags.float_scale = header.float_scale;
  if (header.maxval < 255)
    each_sample(frame,
                [&](std::uint16_t& sample) { sample = rescale(sample, header.maxval, 255); });
  while (!input.peek(1).empty() && is_space(input.peek(1)[0])) input.get();
  return frame;
}

void write_pnm(Output& output, const Frame& frame, bool pam) {
  const int white = frame.white(), stated = frame.tags.maxval;
  const int maxval = white == 255 && stated > 0 && stated < 255 ? stated : white;
  const bool colour = frame.format.layout == Layout::rgb, alpha = !frame.alpha.empty();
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
