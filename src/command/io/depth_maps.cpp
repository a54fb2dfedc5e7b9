#include "command/io/depth_maps.hpp"

#include <algorithm>
#include <cfloat>
#include <cmath>

#include "command/io/codecs.hpp"
#include "command/io/colour.hpp"
#include "command/io/failure.hpp"
#include "command/io/floats.hpp"

namespace pelnet::io {
namespace {

/// The first line tells these notes from another host's metadata.
constexpr std::string_view notes_signature = "pelnet\n";

constexpr std::pair<const char*, Layout> chroma_layouts[] = {{"411", Layout::yuv411},
                                                             {"420", Layout::yuv420},
                                                             {"422", Layout::yuv422},
                                                             {"444", Layout::yuv444}};
constexpr std::pair<const char*, Container> containers[] = {{"y4m", Container::y4m},
                                                            {"y4m", Container::movie},
                                                            {"raw", Container::raw},
                                                            {"pnm", Container::pnm}};

std::string note(const DepthMap& map, const char* key) {
  const auto found = map.notes.find(key);
  return found != map.notes.end() ? found->second : "";
}

/// Returns a note's number, or 0 unless it is from 0 to `most`.
int number_note(const DepthMap& map, const char* key, int most) {
  const long long number = parse_number(note(map, key));
  return number >= 0 && number <= most ? static_cast<int>(number) : 0;
}

bool is_flat(const Samples& plane) {
  return std::equal(plane.data.begin() + 1, plane.data.end(), plane.data.begin());
}

/// A map takes the first plane of a frame. Notes describe the rest.
DepthMap to_map(Frame frame, const Reader& reader) {
  if (has_equal_channels(frame)) rgb_to_grey(frame);
  const Format& format = frame.format;
  const Tags& tags = frame.tags;
  DepthMap map;
  if (format.layout != Layout::grey) {
    // Codecs without a grey format carry depth in luma, beside chroma that says nothing.
    if (format.layout == Layout::rgb || !is_flat(frame.planes[1]) || !is_flat(frame.planes[2]))
      throw Failure(reader.name(), "is in colour, and a depth map is grey");
    for (const auto& [name, layout] : chroma_layouts) {
      if (layout == format.layout) map.notes["chroma"] = name;
    }
    map.notes["cb"] = std::to_string(frame.planes[1].data[0]);
    map.notes["cr"] = std::to_string(frame.planes[2].data[0]);
  }
  if (!frame.opaque())
    throw Failure(reader.name(),
                  "has transparency; the depth codec cannot keep alpha, so remove it first");
  if (tags.has_profile()) warn(reader.name(), "its colour profile is left out");
  for (const auto& [name, container] : containers) {
    if (container == reader.container()) map.notes["file"] = name;
  }
  if (!tags.stream.empty()) map.notes["stream"] = tags.stream;
  if (!tags.frame.empty()) map.notes["frame"] = tags.frame;
  if (tags.maxval != 0 && tags.maxval != format.peak())
    map.notes["maxval"] = std::to_string(tags.maxval);
  if (tags.scaled) map.notes["scaled"] = "1";
  if (tags.packing != Packing::planar)
    map.notes["packing"] = std::to_string(static_cast<int>(tags.packing));

  map.width = format.width;
  map.height = format.height;
  map.bit_depth = format.bit_depth;
  map.units = std::move(frame.planes[0].data);
  // The reader has scaled such samples up to 8 bits, but the bound counts the file's own units.
  if (tags.maxval > 0 && tags.maxval < UINT8_MAX) {
    for (std::uint16_t& unit : map.units) unit = rescale(unit, UINT8_MAX, tags.maxval);
  }
  return map;
}

/// Undoes to_map().
Frame to_frame(const DepthMap& map) {
  Format format{map.width, map.height, Layout::grey, map.bit_depth};
  for (const auto& [name, layout] : chroma_layouts) {
    if (note(map, "chroma") == name) format.layout = layout;
  }
  Frame frame(format);
  frame.planes[0].data = map.units;
  for (int p = 1; p < format.plane_count(); ++p) {
    const auto flat =
        static_cast<std::uint16_t>(number_note(map, p == 1 ? "cb" : "cr", format.peak()));
    std::fill(frame.planes[p].data.begin(), frame.planes[p].data.end(), flat);
  }
  Tags& tags = frame.tags;
  tags = y4m_tags(note(map, "stream"));
  tags.frame = note(map, "frame");
  tags.maxval = number_note(map, "maxval", format.peak());
  tags.scaled = number_note(map, "scaled", 1) != 0;
  tags.packing =
      static_cast<Packing>(number_note(map, "packing", static_cast<int>(Packing::cr_first)));
  if (tags.maxval > 0 && tags.maxval < UINT8_MAX) {
    for (std::uint16_t& unit : frame.planes[0].data) unit = rescale(unit, tags.maxval, UINT8_MAX);
  }
  return frame;
}

/// Rounds to a float. A finite number stays finite, and only 0 gives 0, so none becomes a hole.
float to_float(double number) {
  if (!std::isfinite(number) || number == 0) return 0;
  return static_cast<float>(
      std::copysign(std::clamp<double>(std::abs(number), FLT_MIN, FLT_MAX), number));
}

float value_of(const DepthMap& map, std::uint16_t units) {
  return static_cast<float>(units) * (map.step != 0 ? map.step : 1);
}

/// Returns the type and the axes that the map's own .npy file had, or else the plainest.
NpyFormat npy_format_of(const DepthMap& map) {
  NpyFormat format{'u', map.bit_depth > 8 ? 2 : 1, map.width, map.height};
  const std::string type = note(map, "dtype");
  for (const char* known : {"u2", "u4", "u8", "i1", "i2", "i4", "i8"}) {
    if (type != known || known[1] - '0' < format.bytes) continue;
    format.kind = known[0];
    format.bytes = known[1] - '0';
  }
  if (map.step != 0) {
    format.kind = 'f';
    format.bytes = type == "f8" ? 8 : 4;
  }
  const std::string axes = note(map, "axes");
  format.has_frame_axis = axes.find('n') != axes.npos;
  format.has_channel_axis = axes.find('c') != axes.npos;
  return format;
}

}  // namespace

std::string to_text(const Notes& notes) {
  std::string text(notes.empty() ? "" : notes_signature);
  for (const auto& [key, value] : notes) text.append(key).append("=").append(value).append("\n");
  return text;
}

std::optional<Notes> parse_notes(const std::string& text) {
  Notes notes;
  if (text.empty()) return notes;
  if (text.rfind(notes_signature, 0) != 0) return {};
  for (std::size_t start = notes_signature.size(); start < text.size();) {
    const std::size_t end = text.find('\n', start);
    const std::size_t equals = text.find('=', start);
    if (end == text.npos || equals > end) return {};
    notes[text.substr(start, equals - start)] = text.substr(equals + 1, end - equals - 1);
    start = end + 1;
  }
  return notes;
}

bool has_extension(const std::string& path, const std::string& extension) {
  return path.size() >= extension.size() &&
         lower_case(path.substr(path.size() - extension.size())) == extension;
}

Frame frame_of(const DepthMap& map, double float_scale, const std::string& file) {
  const Format shape{map.width, map.height};
  if (!map.floats.empty()) return from_floats(map.floats, shape, float_scale, file);
  if (map.step == 0) return to_frame(map);
  std::vector<float> values(map.units.size());
  std::transform(map.units.begin(), map.units.end(), values.begin(),
                 [&](std::uint16_t units) { return value_of(map, units); });
  return from_floats(values, shape, float_scale, file);
}

bool is_array_of_numbers(Input& input) { return is_npy(input) || is_grey_pfm(input); }

double DepthReader::progress() const {
  if (reader_ != nullptr) return reader_->progress();
  return input_->size() > 0
             ? static_cast<double>(input_->position()) / static_cast<double>(input_->size())
             : -1;
}

bool DepthReader::read(DepthMap& map) {
  if (reader_ != nullptr) return read_frame(map);
  if (input_->position() == 0 && is_npy(*input_)) npy_.emplace(*input_);
  return npy_ ? read_npy(map) : read_pfm(map);
}

bool DepthReader::read_frame(DepthMap& map) {
  Frame frame;
  if (!reader_->read(frame)) return false;
  map = to_map(std::move(frame), *reader_);
  return true;
}

bool DepthReader::read_npy(DepthMap& map) {
  if (!npy_->read(numbers_)) return false;
  const NpyFormat& format = npy_->format();
  map = {};
  map.width = format.width;
  map.height = format.height;
  map.bit_depth = format.bytes == 1 ? 8 : 16;
  map.notes["file"] = "npy";
  map.notes["dtype"] = format.kind + std::to_string(format.bytes);
  map.notes["axes"] =
      std::string(format.has_frame_axis ? "n" : "") + "hw" + (format.has_channel_axis ? "c" : "");
  if (format.kind == 'f') {
    map.floats.resize(numbers_.size());
    std::transform(numbers_.begin(), numbers_.end(), map.floats.begin(), to_float);
    return true;
  }
  map.units.reserve(numbers_.size());
  for (const double number : numbers_) {
    if (number < 0 || number > UINT16_MAX) {
      const auto width = static_cast<std::size_t>(map.width);
      input_->fail("the sample at x " + std::to_string(map.units.size() % width) + ", y " +
                   std::to_string(map.units.size() / width) + " of map " +
                   std::to_string(npy_->maps_read()) +
                   (number < 0 ? " is negative" : " is too large: the limit is 65535"));
    }
    map.units.push_back(static_cast<std::uint16_t>(number));
  }
  return true;
}

bool DepthReader::read_pfm(DepthMap& map) {
  if (input_->peek(1).empty()) return false;
  if (!is_grey_pfm(*input_)) input_->fail("has something other than a grey PFM after a map");
  map = {};
  map.floats = read_grey_pfm(*input_, map.width, map.height);
  map.notes["file"] = "pfm";
  return true;
}

void DepthWriter::open(const DepthMap& first) {
  std::string file = note(first, "file");
  if (file.empty() && first.step != 0) file = "npy";
  Container fallback = Container::png;
  for (const auto& [name, container] : containers) {
    if (file == name) fallback = container;
  }
  const bool is_unnamed = path_.find('.', path_.find_last_of("/\\") + 1) == path_.npos;
  const auto is_for = [&](const std::string& format) {
    return has_extension(path_, "." + format) || (is_unnamed && file == format);
  };
  if (!is_for("npy") && !is_for("pfm")) {
    if (names_other_picture(extension_of(path_)))
      check_output_name(path_, "depth", {"png", "pgm", "y4m", "npy", "pfm"});
    writer_.emplace(path_, fallback);
    return;
  }
  output_.emplace(path_);
  npy_format_ = npy_format_of(first);
  if (is_for("npy")) npy_.emplace(*output_, npy_format_);
}

void DepthWriter::write(const DepthMap& map) {
  if (!writer_ && !output_) open(map);
  if (npy_) return write_npy(map);
  if (output_) return write_pfm(map);
  if (map.step != 0 && map.step != 1) {
    char step[32];
    std::snprintf(step, sizeof step, "%g", static_cast<double>(map.step));
    warn(writer_->name(),
         std::string("its samples count steps of ") + step + "; .npy and .pfm hold floats");
  }
  Frame frame = to_frame(map);
  if (writer_->holds_rgb()) {
    // A conversion from YCbCr would change the values.
    frame.format.layout = Layout::grey;
    frame.planes[1] = {};
    frame.planes[2] = {};
  }
  writer_->write(frame);
}

void DepthWriter::write_npy(const DepthMap& map) {
  const NpyFormat format = npy_format_of(map);
  if (format.width != npy_format_.width || format.height != npy_format_.height ||
      format.kind != npy_format_.kind || format.bytes != npy_format_.bytes) {
    throw Failure(output_->name(),
                  "the maps differ in size or type, so one array cannot hold them");
  }
  std::vector<double> numbers(map.units.size());
  std::transform(map.units.begin(), map.units.end(), numbers.begin(),
                 [&](std::uint16_t units) { return value_of(map, units); });
  npy_->write(numbers);
}

void DepthWriter::write_pfm(const DepthMap& map) {
  // The negative scale says that the floats are little-endian. The rows go from the bottom up.
  output_->write("Pf\n" + std::to_string(map.width) + " " + std::to_string(map.height) +
                 "\n-1.0\n");
  std::vector<float> row(static_cast<std::size_t>(map.width));
  for (std::size_t end = map.units.size(); end > 0; end -= row.size()) {
    for (std::size_t x = 0; x < row.size(); ++x)
      row[x] = value_of(map, map.units[end - row.size() + x]);
    output_->write(row.data(), row.size() * sizeof(float));
  }
  output_->flush();
}

void DepthWriter::commit() {
  if (writer_) return writer_->commit();
  if (npy_) npy_->finish();
  output_->commit();
}

}  // namespace pelnet::io
