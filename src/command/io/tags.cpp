#include "command/io/tags.hpp"

#include <algorithm>

#include "command/io/failure.hpp"

namespace pelnet::io {
namespace {

template <class Choice, std::size_t count>
Choice named(const char* const (&names)[count], const std::string& name) {
  const auto found = std::find(names, names + count, lower_case(name));
  return found == names + count ? Choice::unstated : static_cast<Choice>(found - names);
}

}  // namespace

bool Tags::has_profile() const {
  const auto defines = [](const Chunk& c) { return c.type == "iCCP" || c.type == "cICP"; };
  return !profile.empty() || std::any_of(chunks.begin(), chunks.end(), defines);
}

bool Tags::interlaced() const {
  const std::string order = find_tag(stream, "I").value_or("p");
  // In a mixed clip, the second letter of a frame's own tag says how it was sampled.
  if (order == "m") return find_tag(frame, "I").value_or("").find('i') != std::string::npos;
  return order == "t" || order == "b";
}

std::optional<std::string> find_tag(const std::string& tags, const std::string& key) {
  const std::size_t at = tags.find(" " + key);
  if (at == std::string::npos) return {};
  const std::size_t start = at + 1 + key.size();
  return tags.substr(start, tags.find(' ', start) - start);
}

void set_tag(std::string& tags, const std::string& key, const std::string& value) {
  if (const auto old = find_tag(tags, key)) {
    tags.replace(tags.find(" " + key) + 1 + key.size(), old->size(), value);
  } else {
    tags += " " + key + value;
  }
}

Matrix matrix_named(const std::string& name) { return named<Matrix>(matrix_names, name); }
Range range_named(const std::string& name) { return named<Range>(range_names, name); }

std::string lower_case(std::string text) {
  for (char& c : text) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return text;
}

void warn_of_lost_profile(const Tags& tags, const std::string& output) {
  if (tags.has_profile())
    warn(output, "cannot hold the picture's colour profile, so its colours may look different");
}

}  // namespace pelnet::io
