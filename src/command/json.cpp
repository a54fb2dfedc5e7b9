#include "command/json.hpp"

#include <cmath>
#include <cstdio>

namespace pelnet::cli {
namespace {

/// The length of the multi-byte UTF-8 character at `text`, or 0 if there is none.
std::size_t utf8_length(const unsigned char* text) {
  if (text[0] < 0xc2 || text[0] > 0xf4) return 0;
  const std::size_t length = text[0] < 0xe0 ? 2 : text[0] < 0xf0 ? 3 : 4;
  unsigned code = text[0] & (0x7fU >> length);
  for (std::size_t i = 1; i < length; ++i) {
    if ((text[i] & 0xc0) != 0x80) return 0;
    code = code << 6 | (text[i] & 0x3fU);
  }
  const unsigned least = length == 2 ? 0x80 : length == 3 ? 0x800 : 0x10000;
  return code >= least && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff) ? length : 0;
}

}  // namespace

Json::Json(double number) {
  char digits[32] = "null";
  if (std::isfinite(number)) std::snprintf(digits, sizeof digits, "%.10g", number);
  text_ = digits;
}

Json::Json(const std::string& text) : text_("\"") {
  const auto* bytes = reinterpret_cast<const unsigned char*>(text.c_str());
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (const std::size_t length = utf8_length(bytes + i); length > 0) {
      text_.append(text, i, length);
      i += length - 1;
    } else if (bytes[i] < 0x20 || bytes[i] >= 0x80) {
      char escape[8];
      std::snprintf(escape, sizeof escape, "\\u%04x", bytes[i] < 0x20 ? bytes[i] : 0xfffd);
      text_ += escape;
    } else {
      if (text[i] == '"' || text[i] == '\\') text_ += '\\';
      text_ += text[i];
    }
  }
  text_ += '"';
}

Json Json::verbatim(const char* text) {
  Json json;
  json.text_ = text;
  return json;
}

Json& Json::append(const std::string& member) {
  text_.insert(text_.size() - 1, text_.size() > 2 ? ", " + member : member);
  return *this;
}

Json& Json::set(const std::string& key, const Json& value) {
  return append(Json(key).text_ + ": " + value.text_);
}

Json& Json::push(const Json& value) { return append(value.text_); }

void Json::print() const { std::puts(text_.c_str()); }

}  // namespace pelnet::cli
