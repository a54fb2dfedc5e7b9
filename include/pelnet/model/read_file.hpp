// Reads the bytes of a weights file.
#pragma once

#include <cerrno>
#include <cstdio>

#include "pelnet/model/model_data.hpp"

namespace pelnet::detail {

inline Status model_too_large() {
  return Status(Error::unsupported, "a model may take at most ", max_model_bytes >> 20, " MiB");
}

#if defined(_WIN32)
/// Returns how many bytes follow this one in a character of UTF-8.
inline int continuation_bytes(unsigned first_byte) {
  if (first_byte < 0xc0) return 0;
  if (first_byte < 0xe0) return 1;
  return first_byte < 0xf0 ? 2 : 3;
}

/// Converts UTF-8 to UTF-16 without <windows.h>, whose macros the host may not want.
inline std::wstring to_utf16(const std::string& text) {
  std::wstring wide;
  std::size_t i = 0;
  while (i < text.size()) {
    unsigned code_point = static_cast<unsigned char>(text[i]);
    ++i;
    int remaining = continuation_bytes(code_point);
    if (remaining > 0) code_point &= 0x3fU >> remaining;
    for (; remaining > 0 && i < text.size(); --remaining, ++i)
      code_point = code_point << 6 | (static_cast<unsigned char>(text[i]) & 0x3fU);
    if (code_point <= 0xffff) {
      wide += static_cast<wchar_t>(code_point);
    } else {
      // It takes a surrogate pair.
      const unsigned offset = code_point - 0x10000;
      wide += static_cast<wchar_t>(0xd800 + (offset >> 10));
      wide += static_cast<wchar_t>(0xdc00 + (offset & 0x3ff));
    }
  }
  return wide;
}
#endif

inline std::FILE* open_to_read(const std::string& path) {
#if defined(_WIN32)
  // The path is tried as UTF-8 first, and then in the program's code page.
  if (std::FILE* const file = _wfopen(to_utf16(path).c_str(), L"rb")) return file;
#endif
  return std::fopen(path.c_str(), "rb");
}

inline Result<std::string> read_weights_file(const std::string& path) {
  const auto close = [](std::FILE* opened) { std::fclose(opened); };
  const std::unique_ptr<std::FILE, decltype(close)> file(open_to_read(path), close);
  if (!file) return Status(Error::io, std::strerror(errno));
  std::string bytes;
  // A file that is too long is refused unread. A pipe cannot seek, so its bytes are counted below.
  if (std::fseek(file.get(), static_cast<long>(max_model_bytes), SEEK_SET) == 0) {
    if (std::fgetc(file.get()) != EOF) return model_too_large();
    // A string that grew step by step would take up to three times the file's size.
    const long size = std::fseek(file.get(), 0, SEEK_END) == 0 ? std::ftell(file.get()) : 0;
    if (size > 0 && size <= long{max_model_bytes}) bytes.reserve(static_cast<std::size_t>(size));
    std::rewind(file.get());
  }
  char chunk[4096];
  while (const std::size_t count = std::fread(chunk, 1, sizeof chunk, file.get())) {
    if (bytes.size() + count > max_model_bytes) return model_too_large();
    bytes.append(chunk, count);
  }
  if (std::ferror(file.get()) != 0) return Status(Error::io, std::strerror(errno));
  return bytes;
}

}  // namespace pelnet::detail
