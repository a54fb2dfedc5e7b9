// Lists what a movie holds beside its samples, so that two movies can be compared.
#pragma once

#include <map>
#include <set>

#include "command/movies/libav.hpp"

namespace pelnet::movies {

/// Which outputs of frames alone keep an item, or have no need of it.
enum class Kept { never, in_y4m, in_y4m_and_rgb, always };

/// One thing that a movie holds.
struct Item {
  std::string name;        ///< What a message calls it, such as "the rotation".
  std::string value = {};  ///< This is empty where only its presence is compared.
  Kept kept = Kept::never;

  bool operator<(const Item& other) const {
    return name != other.name ? name < other.name : value < other.value;
  }
};

using Contents = std::set<Item>;

/// The file's tags and chapters.
Contents contents_of(const AVFormatContext& file);
/// A stream's tags, roles and side data. For a stream that is decoded, the stream-wide side data
/// is left to its frames.
Contents contents_of(const AVStream& stream, bool is_decoded);
/// A frame's colour tags, fields, alpha and side data.
Contents contents_of(const AVFrame& frame);

/// Whether a tag only says how the file was written, so that a copy must not have it.
bool describes_writing(const AVDictionaryEntry& tag);

/// Returns the file's tags, and the names that a transport stream gives its only program.
std::map<std::string, std::string> tags_of(const AVFormatContext& file);

/// Joins names as in "A, B and C".
std::string list_text(const std::vector<std::string>& names);

}  // namespace pelnet::movies
