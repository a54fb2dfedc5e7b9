// Reads and writes the headers of Y4M files. packing.cpp has their samples.
#include <algorithm>
#include <utility>

#include "command/io/codecs.hpp"
#include "command/io/failure.hpp"

namespace pelnet::io {
namespace {

constexpr std::size_t max_line = 1 << 20;

constexpr std::pair<std::string_view, Layout> layouts[] = {{"mono", Layout::grey},
                                                           {"411", Layout::yuv411},
                                                           {"420", Layout::yuv420},
                                                           {"422", Layout::yuv422},
                                                           {"444", Layout::yuv444}};

/// The suffixes of a C tag, in the order of Siting. Only 8-bit 4:2:0 can state one.
constexpr std::string_view sitings[] = {"jpeg", "mpeg2", "paldv"};
// The first is FFmpeg's. Y4M has no usual tag for the matrix; other readers skip this one.
constexpr const char* range_key = "XCOLORRANGE=";
constexpr const char* matrix_key = "XCOLORMATRIX=";
/// Older writers state the format only in this tag.
constexpr std::string_view old_format_key = "XYSCSS=";

std::string read_line(Input& input, const std::string& what) {
  std::string line;
  for (int c = input.get(); c != '\n'; c = input.get()) {
    if (c == EOF) input.fail("ends inside " + what);
    if (line.size() == max_line) input.fail(what + " is longer than the limit of 1 MiB");
    line += static_cast<char>(c);
  }
  return line;
}

std::vector<std::string> split(const std::string& line) {
  std::vector<std::string> words;
  for (std::size_t start = 0; start < line.size();) {
    const std::size_t end = std::min(line.find(' ', start), line.size());
    if (end > start) words.push_back(line.substr(start, end - start));
    start = end + 1;
  }
  return words;
}

/// Reads the value of a C tag, such as "420mpeg2" or "444p10", and returns whether it is known.
bool parse_colour(std::string_view value, Y4mHeader& header) {
  for (const auto& [name, layout] : layouts) {
    if (value.substr(0, name.size()) != name) continue;
    std::string_view rest = value.substr(name.size());
    header.format.layout = layout;
    header.format.bit_depth = 8;
    header.alpha = layout == Layout::yuv444 && rest == "alpha";
    const auto* const found = std::find(std::begin(sitings), std::end(sitings), rest);
    const bool siting = found != std::end(sitings);
    header.tags.siting = siting ? static_cast<Siting>(found - sitings) : Siting::centre;
    if (rest.empty() || header.alpha || (layout == Layout::yuv420 && siting)) return true;
    if (rest[0] == 'p') rest.remove_prefix(1);
    const long long depth = parse_number(rest);
    if (depth < 8 || depth > 16) return false;
    header.format.bit_depth = static_cast<int>(depth);
    return true;
  }
  return false;
}

/// Finds the sample format in the tags, and returns the C tag if it is unknown.
std::string parse_tags(const std::string& tags, Y4mHeader& header) {
  header.format.layout = Layout::yuv420;
  header.format.bit_depth = 8;
  header.alpha = false;
  header.tags.range = range_named(find_tag(tags, range_key).value_or(""));
  header.tags.matrix = matrix_named(find_tag(tags, matrix_key).value_or(""));
  bool stated = false;
  for (const std::string& tag : split(tags)) {
    if (tag[0] == 'C') {
      stated = true;
      if (!parse_colour(tag.substr(1), header)) return tag;
    } else if (!stated && tag.rfind(old_format_key, 0) == 0) {
      Y4mHeader parsed = header;
      if (parse_colour(lower_case(tag.substr(old_format_key.size())), parsed)) header = parsed;
    }
  }
  return {};
}

bool has_siting(const Format& format) {
  return format.layout == Layout::yuv420 && format.bit_depth == 8;
}

std::string upper_case(std::string text) {
  for (char& c : text) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
  return text;
}

std::string colour_tag(const Frame& frame) {
  const Format& format = frame.format;
  std::string tag = " C";
  for (const auto& [name, layout] : layouts) {
    if (layout == format.layout) tag += name;
  }
  if (!frame.alpha.empty()) return tag + "alpha";
  if (has_siting(format)) return tag.append(sitings[static_cast<int>(frame.tags.siting)]);
  if (format.bit_depth == 8) return tag;
  return tag + (format.layout == Layout::grey ? "" : "p") + std::to_string(format.bit_depth);
}

/// Whether the tags, which gave `stated`, are true of the frame's format, alpha and siting.
bool describes(const Y4mHeader& stated, const Frame& frame) {
  const bool has_alpha = !frame.alpha.empty();
  const bool same_siting = !has_siting(frame.format) || stated.tags.siting == frame.tags.siting;
  return stated.format == frame.format && stated.alpha == has_alpha && same_siting;
}

}  // namespace

Y4mHeader read_y4m_header(Input& input) {
  Y4mHeader header;
  long long width = -1;
  long long height = -1;
  const std::string line = read_line(input, "the Y4M header");
  const auto words = split(line);
  for (std::size_t i = 1; i < words.size(); ++i) {
    if (words[i][0] == 'W') {
      width = parse_number(words[i].substr(1));
    } else if (words[i][0] == 'H') {
      height = parse_number(words[i].substr(1));
    } else {
      header.tags.stream += " " + words[i];
    }
  }
  const bool has_cr = line.find('\r') != std::string::npos;
  const std::string hint = has_cr ? "; its lines must end in LF, not in CR LF" : "";
  if (width < 0) input.fail("the Y4M header has no valid width" + hint);
  if (height < 0) input.fail("the Y4M header has no valid height" + hint);
  input.check_size(width, height);
  header.format.width = static_cast<int>(width);
  header.format.height = static_cast<int>(height);
  if (const std::string unknown = parse_tags(header.tags.stream, header); !unknown.empty()) {
    const std::string printable = unknown.substr(0, std::min<std::size_t>(unknown.find('\r'), 40));
    input.fail("unknown Y4M colour space '" + printable + "'" + hint);
  }
  return header;
}

Tags y4m_tags(const std::string& stream) {
  Y4mHeader header;
  parse_tags(stream, header);
  header.tags.stream = stream;
  return header.tags;
}

std::string read_y4m_marker(Input& input, long long index) {
  const std::string which = "frame " + std::to_string(index + 1);
  const std::string_view start = input.peek(6);
  if (start.size() == 6 && start != "FRAME\n" && start != "FRAME ") {
    input.fail(which + " does not start with FRAME; the header's size or format may be wrong");
  }
  const std::string line = read_line(input, "the header of " + which);
  if (line.rfind("FRAME", 0) != 0) input.fail(which + " does not start with FRAME");
  return line.substr(5);
}

void write_y4m_header(Output& output, const Frame& frame) {
  const Format& format = frame.format;
  Y4mHeader stated;
  stated.format = format;
  std::string tags = frame.tags.stream;
  if (tags.empty()) {
    tags = " F25:1 Ip A1:1" + colour_tag(frame);
  } else if (!parse_tags(tags, stated).empty() || !describes(stated, frame)) {
    // The other tags are kept, and the format is stated anew.
    tags.clear();
    for (const std::string& tag : split(frame.tags.stream)) {
      if (tag[0] != 'C' && tag.rfind(old_format_key, 0) != 0) tags += " " + tag;
    }
    tags += colour_tag(frame);
  }
  if (frame.tags.range != stated.tags.range && frame.tags.range != Range::unstated)
    set_tag(tags, range_key, upper_case(name_of(frame.tags.range)));
  if (frame.tags.matrix != stated.tags.matrix && frame.tags.matrix != Matrix::unstated)
    set_tag(tags, matrix_key, upper_case(name_of(frame.tags.matrix)));
  output.write("YUV4MPEG2 W" + std::to_string(format.width) + " H" + std::to_string(format.height) +
               tags + "\n");
}

}  // namespace pelnet::io
