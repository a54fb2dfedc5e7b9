// Writes the JSON of --json reports, as in
// Json::object().set("psnr", 41.2).set("planes", Json::array().push(1)).
#pragma once

#include <string>
#include <type_traits>

namespace pelnet::cli {

class Json {
 public:
  /// Infinity and NaN, which JSON lacks, become null.
  Json(double number);
  Json(bool flag) : text_(flag ? "true" : "false") {}
  template <class T, std::enable_if_t<std::is_integral_v<T>, int> = 0>
  Json(T number) : text_(std::to_string(number)) {}
  /// Bytes that are not UTF-8 become U+FFFD.
  Json(const std::string& text);
  Json(const char* text) : Json(std::string(text)) {}

  static Json object() { return verbatim("{}"); }
  static Json array() { return verbatim("[]"); }

  /// Adds a member to an object.
  Json& set(const std::string& key, const Json& value);
  /// Adds an element to an array.
  Json& push(const Json& value);

  const std::string& text() const { return text_; }
  /// Prints the value as one line on standard output.
  void print() const;

 private:
  Json() = default;
  static Json verbatim(const char* text);
  Json& append(const std::string& member);

  std::string text_;
};

}  // namespace pelnet::cli
