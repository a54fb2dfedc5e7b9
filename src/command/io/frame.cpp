#include "command/io/frame.hpp"

#include <algorithm>
#include <string_view>
#include <utility>

#include "command/io/codecs.hpp"
#include "command/io/failure.hpp"

namespace pelnet::io {

int Format::shift_x(int plane) const {
  if (plane == 0) return 0;
  if (layout == Layout::yuv411) return 2;
  return layout == Layout::yuv420 || layout == Layout::yuv422 ? 1 : 0;
}

std::size_t Format::bytes() const {
  std::size_t samples = 0;
  for (int p = 0; p < plane_count(); ++p) {
    samples += static_cast<std::size_t>(plane_width(p)) * static_cast<std::size_t>(plane_height(p));
  }
  return bit_depth > 8 ? 2 * samples : samples;
}

std::string Format::text() const {
  static const char* const names[] = {"grey", "4:1:1", "4:2:0", "4:2:2", "4:4:4", "RGB"};
  return std::to_string(width) + "x" + std::to_string(height) + " " +
         names[static_cast<int>(layout)] + " " + std::to_string(bit_depth) + "-bit";
}

bool Format::operator==(const Format& other) const {
  return width == other.width && height == other.height && layout == other.layout &&
         bit_depth == other.bit_depth;
}

void check_size(long long width, long long height, const std::string& file) {
  const std::string size = "the picture is " + std::to_string(width) + "x" + std::to_string(height);
  if (width < 1 || height < 1) throw Failure(file, size + ", which is empty");
  if (width > max_picture_side || height > max_picture_side ||
      width * height > max_picture_samples) {
    throw Failure(file, size + "; the limit is " + std::to_string(max_picture_side) +
                            " a side and " + std::to_string(max_picture_samples) + " samples");
  }
}

long long parse_number(std::string_view text) {
  constexpr std::size_t max_digits = 18;  // these always fit a long long
  if (text.empty() || text.size() > max_digits) return -1;
  long long value = 0;
  for (const char c : text) {
    if (c < '0' || c > '9') return -1;
    value = value * 10 + (c - '0');
  }
  return value;
}

Packing packing_of(const std::string& pixel_format) {
  for (const char* name : {"nv12", "p010", "p010le", "p012", "p012le", "p016", "p016le"}) {
    if (pixel_format == name) return Packing::cb_first;
  }
  return pixel_format == "nv21" ? Packing::cr_first : Packing::planar;
}

Format parse_format(const std::string& size, const std::string& pixel_format) {
  const std::size_t cross = size.find_first_of("xX");
  const long long width = parse_number(size.substr(0, cross));
  const long long height = cross == std::string::npos ? -1 : parse_number(size.substr(cross + 1));
  if (width < 0 || height < 0) throw Failure("size '" + size + "' is not WIDTHxHEIGHT");
  check_size(width, height, "size " + size);
  if (packing_of(pixel_format) != Packing::planar) {
    // A name such as p010 holds the bit depth. nv12 and nv21 have 8 bits.
    const long long depth = pixel_format[0] == 'p' ? parse_number(pixel_format.substr(2, 2)) : 8;
    return {static_cast<int>(width), static_cast<int>(height), Layout::yuv420,
            static_cast<int>(depth)};
  }

  static const std::pair<std::string_view, Layout> names[] = {
      {"gray", Layout::grey},      {"yuv400p", Layout::grey},   {"yuv411p", Layout::yuv411},
      {"yuv420p", Layout::yuv420}, {"yuv422p", Layout::yuv422}, {"yuv444p", Layout::yuv444},
      {"400", Layout::grey},       {"411", Layout::yuv411},     {"420", Layout::yuv420},
      {"422", Layout::yuv422},     {"444", Layout::yuv444}};
  for (const auto& [name, layout] : names) {
    std::string_view rest = pixel_format;
    if (rest.substr(0, name.size()) != name) continue;
    rest.remove_prefix(name.size());
    if (!rest.empty() && rest[0] == 'p') rest.remove_prefix(1);
    if (rest.size() > 2 && rest.substr(rest.size() - 2) == "le") rest.remove_suffix(2);
    const long long depth = rest.empty() ? 8 : parse_number(rest);
    if (depth < 8 || depth > 16) break;
    return {static_cast<int>(width), static_cast<int>(height), layout, static_cast<int>(depth)};
  }
  throw Failure("format '" + pixel_format +
                "' is not nv12, nv21, p010, p012 or p016; nor gray, yuv411p, yuv420p, yuv422p or "
                "yuv444p, with 9le to 16le after it for more than 8 bits");
}

Frame::Frame(const Format& shape) : format(shape) {
  for (int p = 0; p < format.plane_count(); ++p) {
    planes[p] = Samples(format.plane_width(p), format.plane_height(p));
  }
}

int Frame::white() const {
  const bool fits_bit_depth = tags.maxval > format.peak() / 2 && tags.maxval <= format.peak();
  // Samples with a maxval below 255 were scaled up to 8 bits.
  return fits_bit_depth && tags.maxval >= 255 ? tags.maxval : format.peak();
}

bool Frame::opaque() const {
  return std::all_of(alpha.data.begin(), alpha.data.end(),
                     [full = white()](int a) { return a == full; });
}

void set_grain(Frame& frame, const Frame& grainy) {
  for (int p = 0; p < frame.format.plane_count(); ++p) {
    frame.grain[p] = grainy.planes[p];
    std::vector<std::uint16_t>& grain = frame.grain[p].data;
    for (std::size_t i = 0; i < grain.size(); ++i)
      grain[i] = static_cast<std::uint16_t>(grain[i] - frame.planes[p].data[i]);
  }
}

void add_grain(const Frame& source, Frame& frame) {
  for (int p = 0; p < source.format.plane_count(); ++p) {
    const std::vector<std::uint16_t>& grain = source.grain[p].data;
    for (std::size_t i = 0; i < grain.size(); ++i) {
      std::uint16_t& sample = frame.planes[p].data[i];
      const int sum = sample + static_cast<std::int16_t>(grain[i]);
      sample = static_cast<std::uint16_t>(std::clamp(sum, 0, frame.format.peak()));
    }
  }
}

}  // namespace pelnet::io
