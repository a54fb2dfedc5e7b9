#include "command/io/input.hpp"

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>

#include "command/io/failure.hpp"
#include "command/io/frame.hpp"

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

namespace pelnet::io {
namespace {

void close_file(std::FILE* file) {
  if (file != stdin) std::fclose(file);
}

}  // namespace

Input::Input(const std::string& path)
    : name_(input_name(path)),
      path_(path),
      file_(path == "-" ? stdin : std::fopen(path.c_str(), "rb"), close_file) {
  if (!file_) fail(std::string("cannot open: ") + std::strerror(errno));
  if (path == "-") {
#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
#endif
    return;
  }
  std::error_code not_regular;
  const auto length = std::filesystem::file_size(path, not_regular);
  if (!not_regular) size_ = static_cast<long long>(length);
}

Input::Input(std::string name, std::string content)
    : name_(std::move(name)),
      file_(nullptr, close_file),
      buffer_(std::move(content)),
      size_(static_cast<long long>(buffer_.size())) {}

void Input::check_size(long long width, long long height) const {
  io::check_size(width, height, name_);
  if (width * height <= max_pixels_) return;
  fail("a picture of " + std::to_string(width) + "x" + std::to_string(height) +
       " has more than --max-pixels, which is " + std::to_string(max_pixels_));
}

void Input::fail(const std::string& cause) const { throw Failure(name_, cause); }

std::size_t Input::read_file(void* data, std::size_t count) {
  if (!file_ || count == 0) return 0;
  const std::size_t got = std::fread(data, 1, count, file_.get());
  if (got < count && std::ferror(file_.get()) != 0) {
    fail(std::string("cannot read: ") + std::strerror(errno));
  }
  return got;
}

std::string_view Input::peek(std::size_t count) {
  const std::size_t held = buffer_.size() - consumed_;
  if (held < count && file_) {
    buffer_.erase(0, consumed_);
    consumed_ = 0;
    buffer_.resize(count);
    const std::size_t got = read_file(&buffer_[held], count - held);
    buffer_.resize(held + got);
  }
  return std::string_view(buffer_).substr(consumed_, count);
}

bool Input::has(std::size_t offset, std::string_view bytes) {
  const std::string_view start = peek(offset + bytes.size());
  return start.size() > offset && start.substr(offset) == bytes;
}

int Input::get() {
  if (peek(1).empty()) return EOF;
  ++position_;
  return static_cast<unsigned char>(buffer_[consumed_++]);
}

bool Input::append(Bytes& bytes, std::size_t count) {
  constexpr std::size_t max_step = std::size_t{1} << 20;
  while (count > 0) {
    const std::size_t start = bytes.size();
    const std::size_t step = std::min(count, max_step);
    const std::size_t held = std::min(step, buffer_.size() - consumed_);
    bytes.resize(start + step);
    std::memcpy(bytes.data() + start, buffer_.data() + consumed_, held);
    consumed_ += held;
    const std::size_t got = held + read_file(bytes.data() + start + held, step - held);
    position_ += static_cast<long long>(got);
    bytes.resize(start + got);
    if (got < step) return false;
    count -= step;
  }
  return true;
}

bool Input::seek(long long position) {
  if (size_ < 0 || position < 0 || position > size_) return false;
  if (file_) {
    if (fseeko(file_.get(), static_cast<off_t>(position), SEEK_SET) != 0) return false;
    buffer_.clear();
  }
  consumed_ = file_ ? 0 : static_cast<std::size_t>(position);
  position_ = position;
  return true;
}

Bytes read_bytes(const std::string& path, std::size_t limit) {
  Input input(path);
  return read_bytes(input, limit);
}

Bytes read_bytes(Input& input, std::size_t limit) {
  Bytes bytes;
  if (input.size() > static_cast<long long>(limit) || input.append(bytes, limit + 1)) {
    input.fail("is longer than the limit of " + std::to_string(limit) + " bytes");
  }
  return bytes;
}

}  // namespace pelnet::io
