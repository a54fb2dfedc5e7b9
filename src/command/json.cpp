#include "command/json.hpp"

#include <cmath>
#include <cstdio>

namespace pelnet::cli {
namespace {

constexpr unsigned replacement_character = 0xfffd;

/// Returns the length of the valid multi-byte UTF-8 character at `text`, or 0 if there is none.
/// `text` ends with a zero.
std::size_t utf8_length(const unsigned char* text) {
  const unsigned lead = text[0];
  if (lead < 0xc2 || lead > 0xf4) return 0;
  std::size_t length = 2;
  if (lead >= 0xe0) length = 3;
  if (lead >= 0xf0) length = 4;
  unsigned code_point = lead & (0x7fU >> length);
  for (std::size_t i = 1; i < length; ++i) {
    const bool is_continuation = (text[i] & 0xc0) == 0x80;
    if (!is_continuation) return 0;
    code_point = (code_point << 6) | (text[i] & 0x3fU);
  }
  constexpr unsigned min_code_point_by_length[] = {0, 0, 0x80, 0x800, 0x10000};
  const bool overlong = code_point < min_code_point_by_length[length];
  const bool surrogate = code_point >= 0xd800 && code_point <= 0xdfff;
  return overlong || surrogate || code_point > 0x10ffff ? 0 : length;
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
      const bool is_control = bytes[i] < 0x20;
      char escape[8];
      std::snprintf(escape, sizeof escape, "\\u%04x",
                    is_control ? bytes[i] : replacement_character);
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
  const bool only_brackets = text_.size() <= 2;
  const std::size_t closing_bracket = text_.size() - 1;
  text_.insert(closing_bracket, only_brackets ? member : ", " + member);
  return *this;
}

Json& Json::set(const std::string& key, const Json& value) {
  return append(Json(key).text_ + ": " + value.text_);
}

Json& Json::push(const Json& value) { return append(value.text_); }

void Json::print() const { std::puts(text_.c_str()); }

}  // namespace pelnet::cli
