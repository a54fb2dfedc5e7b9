// An output file that appears whole or not at all.
#pragma once

#include <cstdio>
#include <string>
#include <string_view>

namespace pelnet::io {

/// A regular file is written beside its path and renamed by `commit`, so an error or interrupt
/// keeps the old one and the path may be an input's. It keeps its owner and mode. Symbolic links
/// are followed. Standard output ("-"), devices and FIFOs are written directly.
class Output {
 public:
  explicit Output(const std::string& path);
  ~Output();
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;

  const std::string& name() const { return name_; }
  bool is_stream() const { return target_.empty(); }

  /// Returns a path at which what was flushed can be read, until `commit`. A stream has none.
  std::string temporary_path() const;

  void write(const void* data, std::size_t count);
  void write(std::string_view text) { write(text.data(), text.size()); }
  /// Seeks as fseek does, and returns the new position, or -1.
  long long seek(long long offset, int whence);
  /// Hands what was written to the next program in a pipe.
  void flush();
  /// Puts what was written at the path now, so that a later error or interrupt keeps it. Writing
  /// goes on in that file. On Windows, and where the owner would change, the file waits for
  /// `commit`.
  void publish();
  /// Does all of `commit` but the renaming. With several outputs, close all, then commit all.
  void close();
  void commit();

 private:
  [[noreturn]] void fail(const char* action) const;
  /// Tries unused names beside the target until `create(path)` makes that file and returns true.
  template <class Create>
  bool name_temporary(const Create& create);
  void open_temporary();
  void copy_owner_and_mode();
  void overwrite_target();
  void rename_over_target();
  void refuse_damaged_target() const;

  std::string name_;
  std::string target_;     ///< the file to replace; empty if the output is written directly
  std::string temporary_;  ///< the temporary file's path, while it has one
  std::FILE* file_ = nullptr;
  int unnamed_ = -1;        ///< the temporary file's descriptor, if it has no name; else -1
  bool overwrite_ = false;  ///< whether to copy into the target, since only that keeps its owner
};

/// From now on, no Output replaces this input. What a repair could save of it would be lost.
void protect_damaged_input(const std::string& path);

void write_bytes(const std::string& path, const void* data, std::size_t count);

}  // namespace pelnet::io
