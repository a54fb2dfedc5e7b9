// Parses JSON as editors and Python write it, without exceptions and within limits.
#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <string_view>

#include "pelnet/core/result.hpp"

namespace pelnet::detail {

using Json = nlohmann::json;

inline constexpr int max_json_depth = 16;
inline constexpr std::size_t max_json_values = std::size_t{16} << 20;
/// This limits arrays, objects and strings together, since each takes an allocation.
inline constexpr std::size_t max_json_groups = std::size_t{1} << 18;

inline bool starts_with(std::string_view text, std::string_view start) {
  return text.substr(0, start.size()) == start;
}

/// Looks for a byte order mark.
inline bool is_utf16(std::string_view bytes) {
  return starts_with(bytes, "\xff\xfe") || starts_with(bytes, "\xfe\xff");
}

/// Converts UTF-16, which Windows PowerShell writes, to ASCII with JSON's escapes.
inline std::string from_utf16(std::string_view bytes) {
  const bool little_endian = bytes[0] == '\xff';
  const std::size_t high = little_endian ? 1 : 0;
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

/// Returns the length of the NaN or Infinity that `text` starts with, or 0. Python writes these,
/// though JSON has none.
inline std::size_t non_finite_length(std::string_view text) {
  for (const std::string_view word : {"NaN", "Infinity", "-Infinity"}) {
    if (starts_with(text, word)) return word.size();
  }
  return 0;
}

/// Checks the limits before the parser allocates anything. It also turns NaN and Infinity into
/// null, so that they parse, and an error can later name their tensor.
inline Result<std::string> screen_json(std::string_view text) {
  std::string out;
  out.reserve(text.size());
  int depth = 0;
  std::size_t values = 0;
  std::size_t groups = 0;
  bool in_string = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (in_string) {
      in_string = c != '"';
      if (c == '\\' && i + 1 < text.size()) {
        // The escaped character is copied below, without being looked at.
        out += c;
        ++i;
      }
    } else if (c == 'N' || c == 'I' || c == '-') {
      if (const std::size_t length = non_finite_length(text.substr(i))) {
        out += "null";
        i += length - 1;
        continue;
      }
    } else {
      in_string = c == '"';
      const bool opens = c == '[' || c == '{';
      if (opens) ++depth;
      if (c == ']' || c == '}') --depth;
      if (c == ',') ++values;
      if (opens || in_string) ++groups;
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
  if (in_string || depth > 0) return Status(Error::bad_model, "the JSON is cut short");
  return out;
}

/// A parsed object. nlohmann/json allocates while it destroys a container that is not empty, and
/// ends the program if that fails. So this class builds the tree itself, and clears it from the
/// leaves up.
class JsonDocument {
 public:
  JsonDocument() = default;  // NOLINT(bugprone-exception-escape): null allocates nothing
  JsonDocument(const JsonDocument&) = delete;
  JsonDocument& operator=(const JsonDocument&) = delete;
  ~JsonDocument() { clear_tree(root_); }

  Status parse(std::string_view bytes) {
    PELNET_TRY_VALUE(text, is_utf16(bytes) ? screen_json(from_utf16(bytes)) : screen_json(bytes));
    return Json::sax_parse(text, this) && root_.is_object() ? Status() : fault_;
  }
  const Json& root() const { return root_; }

  // These are the callbacks of the SAX parser. Each returns whether to go on.
  bool null() { return put(nullptr); }
  bool boolean(bool value) { return put(value); }
  bool number_integer(std::int64_t value) { return put(value); }
  bool number_unsigned(std::uint64_t value) { return put(value); }
  bool number_float(double value, const std::string& /*text*/) { return put(value); }
  bool string(std::string& value) {
    put(Json(Json::value_t::string));
    target_->get_ptr<std::string*>()->swap(value);
    return true;
  }
  static bool binary(Json::binary_t& /*value*/) { return false; }
  bool start_object(std::size_t /*size*/) { return open(Json::value_t::object); }
  bool start_array(std::size_t /*size*/) { return open(Json::value_t::array); }
  bool end_object() { return close(); }
  bool end_array() { return close(); }
  bool key(std::string& name) {
    target_ = &(*open_[depth_ - 1])[name];
    clear_tree(*target_);  // The same key may have come before.
    return true;
  }
  bool parse_error(std::size_t /*at*/, const std::string& /*token*/, const Json::exception& error) {
    const std::string_view what = error.what();
    // The first word is the name of nlohmann/json's exception.
    fault_ = Status(Error::bad_model, "bad JSON: ", what.substr(what.find(' ') + 1));
    return false;
  }

 private:
  static void clear_tree(Json& value) {
    if (auto* const items = value.get_ptr<Json::array_t*>()) {  // NOLINT(*-branch-clone)
      for (Json& item : *items) clear_tree(item);
    } else if (auto* const members = value.get_ptr<Json::object_t*>()) {
      for (auto& entry : *members) clear_tree(entry.second);
    }
    value.clear();
  }

  bool put(Json value) {
    if (depth_ > 0 && open_[depth_ - 1]->is_array()) target_ = &open_[depth_ - 1]->emplace_back();
    *target_ = std::move(value);
    return true;
  }

  bool open(Json::value_t type) {
    if (depth_ == max_json_depth) return false;
    put(Json(type));
    open_[depth_++] = target_;
    return true;
  }

  bool close() {
    --depth_;
    return depth_ >= 0;
  }

  Json root_;
  Json* target_ = &root_;            ///< The next value goes here, unless it is in an array.
  Json* open_[max_json_depth] = {};  ///< The arrays and objects that have not ended yet.
  int depth_ = 0;
  Status fault_{Error::bad_model, "the JSON is not an object"};
};

/// Json's own `==` allocates, and ends the program if that fails. This allocates nothing.
inline bool is_text(const Json& value, const char* text) {
  return value.is_string() && value.get_ref<const std::string&>() == text;
}

/// Returns the member, or JSON's null if there is none.
inline const Json& member(const Json& object, const std::string& key) {
  static const Json missing;
  const auto found = object.find(key);
  return found != object.end() ? *found : missing;
}

/// It also takes 4.0 for 4, since some writers know only one type of number.
inline bool read_int(const Json& value, int& out) {
  if (!value.is_number()) return false;
  const auto wide = value.get<double>();
  if (!(wide >= INT32_MIN && wide <= INT32_MAX)) return false;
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
