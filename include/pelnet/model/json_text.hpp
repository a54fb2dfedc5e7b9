// JSON text as editors and Python write it, parsed without exceptions and within limits.
#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <string_view>

#include "pelnet/core/result.hpp"

namespace pelnet::detail {

using Json = nlohmann::json;

inline constexpr int max_json_depth = 16;
inline constexpr std::size_t max_json_values = std::size_t{16} << 20;
inline constexpr std::size_t max_json_groups = std::size_t{1} << 18;  ///< arrays, objects, strings

inline bool starts_with(std::string_view text, std::string_view start) {
  return text.substr(0, start.size()) == start;
}

inline bool is_utf16(std::string_view bytes) {
  return starts_with(bytes, "\xff\xfe") || starts_with(bytes, "\xfe\xff");
}

/// UTF-16, which Windows PowerShell writes, as ASCII with escapes.
inline std::string from_utf16(std::string_view bytes) {
  const std::size_t high = bytes[0] == '\xff' ? 1 : 0;
  std::string text;
  for (std::size_t i = 2; i + 1 < bytes.size(); i += 2) {
    const int unit = static_cast<unsigned char>(bytes[i + high]) << 8 |
                     static_cast<unsigned char>(bytes[i + 1 - high]);
    if (unit < 128) {
      text += static_cast<char>(unit);
      continue;
    }
    text += "\\u";
    for (int bits = 12; bits >= 0; bits -= 4) text += "0123456789abcdef"[(unit >> bits) & 15];
  }
  return text;
}

/// Checks the limits, and turns NaN and Infinity into null so that their tensor can be named.
inline Result<std::string> screen_json(std::string_view text) {
  std::string out;
  out.reserve(text.size());
  int depth = 0;
  std::size_t values = 0, groups = 0;
  bool quoted = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (quoted) {
      quoted = c != '"';
      if (c == '\\' && i + 1 < text.size()) out += text[i++];
    } else if (c == 'N' || c == 'I' || c == '-') {
      const std::string_view rest = text.substr(i);
      const std::size_t skip = starts_with(rest, "NaN")         ? 3
                               : starts_with(rest, "Infinity")  ? 8
                               : starts_with(rest, "-Infinity") ? 9
                                                                : 0;
      if (skip != 0) {
        out += "null";
        i += skip - 1;
        continue;
      }
    } else {
      quoted = c == '"';
      const bool opens = c == '[' || c == '{';
      depth += opens ? 1 : c == ']' || c == '}' ? -1 : 0;
      values += c == ',' ? 1 : 0;
      groups += opens || quoted ? 1 : 0;
      if (depth > max_json_depth) {
        return Status(Error::unsupported, "JSON nests deeper than ", max_json_depth, " levels");
      }
      if (values > max_json_values || groups > max_json_groups) {
        return Status(Error::unsupported, "JSON holds more than ", max_json_values, " numbers or ",
                      max_json_groups, " other values");
      }
    }
    out += text[i];
  }
  if (quoted || depth > 0) return Status(Error::bad_model, "the JSON is cut short");
  return out;
}

/// Keeps only the parser's account of a failure.
class JsonFault : public nlohmann::json_sax<Json> {
 public:
  // clang-format off
  bool null() override { return true; }
  bool boolean(bool /*value*/) override { return true; }
  bool number_integer(number_integer_t /*value*/) override { return true; }
  bool number_unsigned(number_unsigned_t /*value*/) override { return true; }
  bool number_float(number_float_t /*value*/, const string_t& /*text*/) override { return true; }
  bool string(string_t& /*value*/) override { return true; }
  bool binary(binary_t& /*value*/) override { return true; }
  bool start_object(std::size_t /*size*/) override { return true; }
  bool key(string_t& /*value*/) override { return true; }
  bool end_object() override { return true; }
  bool start_array(std::size_t /*size*/) override { return true; }
  bool end_array() override { return true; }
  // clang-format on
  bool parse_error(std::size_t /*at*/, const std::string& /*token*/,
                   const Json::exception& error) override {
    const std::string_view what = error.what();
    status = Status(Error::bad_model, "bad JSON: ", what.substr(what.find(' ') + 1));
    return false;
  }

  Status status{Error::bad_model, "the JSON is not an object"};
};

inline Result<Json> parse_json_object(std::string_view bytes) {
  PELNET_TRY_VALUE(text, is_utf16(bytes) ? screen_json(from_utf16(bytes)) : screen_json(bytes));
  Json document = Json::parse(text, nullptr, false);
  if (document.is_object()) return Result<Json>(std::move(document));
  JsonFault reader;
  Json::sax_parse(text, &reader);
  return reader.status;
}

/// The member, or null.
inline const Json& member(const Json& object, const std::string& key) {
  static const Json missing;
  const auto found = object.find(key);
  return found != object.end() ? *found : missing;
}

inline bool read_int(const Json& value, int& out) {
  if (!value.is_number_integer()) return false;
  if (value.is_number_unsigned() && value.get<std::uint64_t>() > INT32_MAX) return false;
  const auto wide = value.get<std::int64_t>();
  out = static_cast<int>(wide);
  return wide == out;
}

inline bool read_ints(const Json& values, std::vector<int>& out) {
  if (!values.is_array()) return false;
  for (const Json& value : values) {
    if (!read_int(value, out.emplace_back())) return false;
  }
  return true;
}

}  // namespace pelnet::detail
