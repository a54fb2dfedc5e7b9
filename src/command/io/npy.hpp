// Reads and writes NumPy's .npy files that hold one map or a clip of maps.
#pragma once

#include <string>
#include <vector>

#include "command/io/input.hpp"
#include "command/io/output.hpp"

namespace pelnet::io {

/// This is an array's type and shape, without the number of its maps.
struct NpyFormat {
  char kind = 'u';  ///< It is NumPy's letter: u, i or f.
  int bytes = 2;
  int width = 0;
  int height = 0;
  bool has_frame_axis = false;
  bool has_channel_axis = false;  ///< The shape ends in a 1.

  std::size_t samples() const {
    return static_cast<std::size_t>(width) * static_cast<std::size_t>(height);
  }
};

bool is_npy(Input& input);

/// It takes integers and floats, in either byte order, and in C's order of axes or Fortran's.
class NpyReader {
 public:
  /// `input` must outlive the reader.
  explicit NpyReader(Input& input);

  const NpyFormat& format() const { return format_; }
  /// Reads the next map, row by row. Returns false after the last.
  bool read(std::vector<double>& samples);
  std::size_t maps_read() const { return frames_read_; }

 private:
  void read_type(const std::string& header);
  void read_shape(const std::string& header);
  double sample_at(std::size_t index) const;

  Input& input_;
  NpyFormat format_;
  bool big_endian_ = false;
  bool fortran_order_ = false;
  std::size_t frames_ = 1;
  std::size_t frames_read_ = 0;
  Bytes bytes_;  ///< It holds one map, or in Fortran's order all of them.
};

class NpyWriter {
 public:
  /// Floats have 4 or 8 bytes. `output` must outlive the writer.
  NpyWriter(Output& output, const NpyFormat& format) : output_(output), format_(format) {}

  void write(const std::vector<double>& samples);
  /// Completes the header, which states the number of maps. A pipe gets nothing before this.
  void finish();

 private:
  void write_header();

  Output& output_;
  NpyFormat format_;
  std::size_t frames_ = 0;
  Bytes unwritten_;
};

}  // namespace pelnet::io
