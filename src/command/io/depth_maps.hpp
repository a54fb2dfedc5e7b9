// Reads and writes depth maps: whatever Reader and Writer do, and floats in .npy and PFM files.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "command/io/npy.hpp"
#include "command/io/reader.hpp"
#include "command/io/writer.hpp"

namespace pelnet::io {

/// This says how a file held a map, so that the map can be written back alike. Most values are
/// those of the Tags of the same names. docs/reference/depth_format.md lists them.
using Notes = std::map<std::string, std::string>;

/// No notes give no text.
std::string to_text(const Notes& notes);
/// Returns nothing for text that to_text() did not make.
std::optional<Notes> parse_notes(const std::string& text);

struct DepthMap {
  int width = 0;
  int height = 0;
  int bit_depth = 16;
  /// A map that was read has one of these two. A map to be written has units.
  std::vector<std::uint16_t> units;
  std::vector<float> floats;
  float step = 0;  ///< In a map to be written, this is the size of a unit, or 0 if it has none.
  Notes notes;
};

/// Returns a map as a frame. Floats, and units that have a step, are scaled as in from_floats().
Frame frame_of(const DepthMap& map, double float_scale, const std::string& file);

/// Returns whether the input is a .npy file or a grey PFM.
bool is_array_of_numbers(Input& input);

class DepthReader {
 public:
  /// This takes what is_array_of_numbers() accepts.
  explicit DepthReader(Input input) : input_(std::move(input)) {}
  /// `reader` must outlive this.
  explicit DepthReader(Reader& reader) : reader_(&reader) {}
  DepthReader(const DepthReader&) = delete;
  DepthReader& operator=(const DepthReader&) = delete;

  const std::string& name() const { return reader_ != nullptr ? reader_->name() : input_->name(); }
  /// Returns the share of the file read so far, or a negative number for a pipe.
  double progress() const;
  /// Returns false at the end. It refuses colour and transparency, which a map cannot keep.
  bool read(DepthMap& map);

 private:
  bool read_frame(DepthMap& map);
  bool read_npy(DepthMap& map);
  bool read_pfm(DepthMap& map);

  Reader* reader_ = nullptr;
  std::optional<Input> input_;
  std::optional<NpyReader> npy_;
  std::vector<double> numbers_;
};

/// The path's extension picks the format. Without a known one it is that of the first map's notes,
/// or else .npy for a map with a step, and PNG for any other.
class DepthWriter {
 public:
  explicit DepthWriter(std::string path) : path_(std::move(path)) {}
  DepthWriter(const DepthWriter&) = delete;
  DepthWriter& operator=(const DepthWriter&) = delete;

  void write(const DepthMap& map);
  /// At least one map must have been written. Nothing appears at the path before this.
  void commit();

 private:
  void open(const DepthMap& first);
  void write_npy(const DepthMap& map);
  void write_pfm(const DepthMap& map);

  std::string path_;
  std::optional<Writer> writer_;
  std::optional<Output> output_;  ///< It serves .npy and PFM, for which there is no `writer_`.
  std::optional<NpyWriter> npy_;
  NpyFormat npy_format_;
};

/// Returns whether a path ends in this lower-case extension, such as ".pld", in either case.
bool has_extension(const std::string& path, const std::string& extension);

}  // namespace pelnet::io
