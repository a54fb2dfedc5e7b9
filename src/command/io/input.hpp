// Reads bytes from a file, a pipe or memory.
#pragma once

#include <cstdint>
#include <cstdio>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "pelnet/core/plane.hpp"

namespace pelnet::io {

using Bytes = std::vector<std::uint8_t>;

/// Returns how messages name the input at `path`.
inline std::string input_name(const std::string& path) {
  return path == "-" ? "standard input" : path;
}

class Input {
 public:
  /// "-" is standard input.
  explicit Input(const std::string& path);
  Input(std::string name, std::string content);

  const std::string& name() const { return name_; }
  /// Returns the path that was given, or nothing for an input in memory.
  const std::string& path() const { return path_; }
  /// Returns the length in bytes, or -1 for a pipe.
  long long size() const { return size_; }
  long long position() const { return position_; }

  /// Returns up to `count` of the next bytes without consuming them. The next call ends the view.
  std::string_view peek(std::size_t count);
  /// Whether these bytes lie `offset` bytes ahead. Nothing is consumed.
  bool has(std::size_t offset, std::string_view bytes);
  /// Returns the next byte, or EOF.
  int get();
  /// Appends up to `count` bytes and tells whether all were there. Memory grows with what
  /// arrives, so a header cannot claim more than its file holds.
  bool append(Bytes& bytes, std::size_t count);

  /// Returns false for a pipe, or a position outside the file.
  bool seek(long long position);

  /// Sets the user's limit on the pictures in this input.
  void limit_pixels(int most) { max_pixels_ = most; }
  int max_pixels() const { return max_pixels_; }
  /// Fails unless a picture of this size is within that limit and the command's own.
  void check_size(long long width, long long height) const;

  [[noreturn]] void fail(const std::string& cause) const;

 private:
  std::size_t read_file(void* data, std::size_t count);

  std::string name_;
  std::string path_;
  std::unique_ptr<std::FILE, void (*)(std::FILE*)> file_;
  std::string buffer_;        ///< what peek() has read ahead, or all of an input in memory
  std::size_t consumed_ = 0;  ///< how much of `buffer_` has been read
  long long size_ = -1;
  long long position_ = 0;
  int max_pixels_ = max_picture_samples;
};

/// Reads the rest of an input. One that is longer than `limit` is refused.
Bytes read_bytes(Input& input, std::size_t limit = std::size_t{1} << 30);
/// The same for all of a file, or of standard input for "-".
Bytes read_bytes(const std::string& path, std::size_t limit = std::size_t{1} << 30);

}  // namespace pelnet::io
