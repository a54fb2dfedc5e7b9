// The patch list of an atlas, which says where each piece of each view went, and its text form.
#pragma once

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

#include "pelnet/core/plane.hpp"

namespace pelnet {

/// A patch is a rectangle of one view, and its place in the atlas.
struct Patch {
  int view = 0;
  Rect source;  ///< This is the rectangle in the view.
  // These are the patch's top-left corner in the atlas.
  int x = 0;
  int y = 0;
  bool rotated = false;  ///< In the atlas, the patch is turned a quarter turn clockwise.

  /// Returns the rectangle in the atlas. A patch of odd height turns as if it had one more row, so
  /// that chroma stays with its luma.
  Rect packed() const {
    if (!rotated) return {x, y, source.width, source.height};
    return {x, y, detail::round_up(source.height, 2), source.width};
  }
};

/// Views come from parallel cameras on one horizontal line. View 0 is the basic view.
struct AtlasLayout {
  /// Patches start at multiples of this, in their view and in the atlas.
  static constexpr int grid = 16;
  /// The geometry plane has this bit depth.
  static constexpr int geometry_depth = 10;
  /// As in MIV, a sample is occupied if its geometry is at least this.
  static constexpr int occupied = 64;
  /// This geometry value stands for a disparity of 0.
  static constexpr int infinity = 128;
  static constexpr int max_views = 64;

  int width = 0;
  int height = 0;
  int view_width = 0;
  int view_height = 0;
  /// A sample that shifts by one between positions 0 and 1000 has a geometry value that is this
  /// many thousandths above `infinity`.
  int levels_per_sample = 1000;
  /// This has the position of each view's camera. Positions grow to the right.
  std::vector<int> positions;
  std::vector<Patch> patches;
};

namespace detail {

/// Camera positions and the geometry's scale are whole numbers of thousandths.
inline constexpr int thousandths = 1000;

inline constexpr int patch_list_version = 1;
/// The patch list gives a rotation in degrees.
inline constexpr int quarter_turn_degrees = 90;

inline std::int64_t area_of(const Rect& rect) { return std::int64_t{rect.width} * rect.height; }

template <class... Parts>
Status bad_layout(const Parts&... parts) {
  return Status(Error::bad_data, parts...);
}

inline Status check_patch(const AtlasLayout& layout, std::size_t index) {
  const Patch& patch = layout.patches[index];
  if (patch.view < 0 || patch.view >= static_cast<int>(layout.positions.size()))
    return bad_layout("patch ", index, " names view ", patch.view, ", which is not listed");
  if (patch.source.width < 1 || patch.source.height < 1)
    return bad_layout("patch ", index, " is empty");
  // These planes have no samples, and serve only to test rectangles.
  const Plane<char> view{nullptr, 0, layout.view_width, layout.view_height};
  const Plane<char> atlas{nullptr, 0, layout.width, layout.height};
  if (!view.contains(patch.source)) return bad_layout("patch ", index, " lies outside its view");
  if (!atlas.contains(patch.packed()))
    return bad_layout("patch ", index, " lies outside the atlas");
  return {};
}

/// A layout that passes this is safe to render, wherever it came from.
inline Status check_layout(const AtlasLayout& layout) {
  for (const int side : {layout.width, layout.height, layout.view_width, layout.view_height}) {
    if (side < 1 || side > max_picture_side)
      return bad_layout("a side of ", side, " is outside 1..", max_picture_side);
  }
  if (layout.view_width > layout.width || layout.view_height > layout.height)
    return bad_layout("the views are larger than the atlas");
  if (layout.levels_per_sample < 1) return bad_layout("the disparity scale is not above 0");
  if (layout.positions.empty() || layout.positions.size() > AtlasLayout::max_views)
    return bad_layout("the number of views is outside 1..", AtlasLayout::max_views);
  std::int64_t area = 0;
  for (std::size_t index = 0; index < layout.patches.size(); ++index) {
    PELNET_TRY(check_patch(layout, index));
    area += area_of(layout.patches[index].source);
    if (area > std::int64_t{layout.width} * layout.height)
      return bad_layout("the patches overfill the atlas");
  }
  return {};
}

/// Removes the next line from `text`, and returns it without its line feed.
inline std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return line;
}

/// Removes the next word from `line`, and returns it. At the end of the line the word is empty.
inline std::string_view take_word(std::string_view& line) {
  constexpr std::string_view blanks = " \t\r";
  const std::size_t start = std::min(line.find_first_not_of(blanks), line.size());
  const std::size_t end = std::min(line.find_first_of(blanks, start), line.size());
  const std::string_view word = line.substr(start, end - start);
  line.remove_prefix(end);
  return word;
}

/// Reads one integer into each of `numbers`. Returns whether `line` has exactly that many, and no
/// more.
inline bool parse_numbers(std::string_view line, std::initializer_list<int*> numbers) {
  for (int* const number : numbers) {
    const std::string_view word = take_word(line);
    const char* const word_end = word.data() + word.size();
    const auto [end, error] = std::from_chars(word.data(), word_end, *number);
    if (error != std::errc() || end != word_end) return false;
  }
  return take_word(line).empty();
}

inline Status check_patch_list_heading(std::string_view line) {
  const std::string_view key = take_word(line);
  int version = 0;
  if (key != "pelnet-patches" || !parse_numbers(line, {&version}))
    return Status(Error::bad_data, "not a patch list: line 1 must be 'pelnet-patches 1'");
  if (version != patch_list_version)
    return Status(Error::unsupported, "patch list version ", version, " is unknown");
  return {};
}

/// Adds one line of a patch list to `layout`, and returns whether it is valid.
inline bool parse_patch_line(std::string_view key, std::string_view rest, AtlasLayout& layout) {
  if (key == "atlas") return parse_numbers(rest, {&layout.width, &layout.height});
  if (key == "views")
    return parse_numbers(rest,
                         {&layout.view_width, &layout.view_height, &layout.levels_per_sample});
  if (key == "camera") {
    int& position = layout.positions.emplace_back();
    return parse_numbers(rest, {&position});
  }
  if (key != "patch") return false;
  Patch& patch = layout.patches.emplace_back();
  Rect& source = patch.source;
  int degrees = 0;
  const bool parsed = parse_numbers(rest, {&patch.view, &source.x, &source.y, &source.width,
                                           &source.height, &patch.x, &patch.y, &degrees});
  patch.rotated = degrees == quarter_turn_degrees;
  return parsed && (degrees == 0 || patch.rotated);
}

}  // namespace detail

/// Returns a layout as text (docs/reference/atlas.md).
inline std::string write_patch_list(const AtlasLayout& layout) {
  std::string text;
  const auto add_line = [&](const char* key, std::initializer_list<int> numbers) {
    text += key;
    for (const int number : numbers) text += " " + std::to_string(number);
    text += "\n";
  };
  add_line("pelnet-patches", {detail::patch_list_version});
  add_line("atlas", {layout.width, layout.height});
  add_line("views", {layout.view_width, layout.view_height, layout.levels_per_sample});
  for (const int position : layout.positions) add_line("camera", {position});
  text += "# view, x, y, width and height in it; x and y in the atlas; rotation\n";
  for (const Patch& patch : layout.patches) {
    const Rect& source = patch.source;
    const int degrees = patch.rotated ? detail::quarter_turn_degrees : 0;
    add_line("patch", {patch.view, source.x, source.y, source.width, source.height, patch.x,
                       patch.y, degrees});
  }
  return text + "end\n";
}

/// Parses and checks a patch list. It skips empty lines and those that start with '#', and accepts
/// Windows's line ends and a UTF-8 byte-order mark.
inline Result<AtlasLayout> read_patch_list(std::string_view text) {
  return detail::allocating([&]() -> Result<AtlasLayout> {
    constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
    if (text.substr(0, byte_order_mark.size()) == byte_order_mark)
      text.remove_prefix(byte_order_mark.size());
    if (!text.empty()) {
      const std::string_view heading = detail::take_line(text);
      PELNET_TRY(detail::check_patch_list_heading(heading));
    }
    AtlasLayout layout;
    for (std::int64_t number = 2; !text.empty(); ++number) {
      std::string_view line = detail::take_line(text);
      const std::string_view key = detail::take_word(line);
      if (key.empty() || key[0] == '#') continue;
      if (key == "end") {
        PELNET_TRY(detail::check_layout(layout));
        return layout;
      }
      if (!detail::parse_patch_line(key, line, layout))
        return Status(Error::bad_data, "line ", number, " of the patch list is not valid");
    }
    return Status(Error::bad_data, "the patch list is cut short");
  });
}

}  // namespace pelnet
