#include "command/movies/missing_end.hpp"

#include <algorithm>

namespace pelnet::movies {
namespace {

/// Returns how many bytes an index, such as MP4's, says that the file has at least.
std::int64_t indexed_bytes(const AVFormatContext& file) {
  std::int64_t bytes = 0;
  for (unsigned i = 0; i < file.nb_streams; ++i) {
    const int count = avformat_index_get_entries_count(file.streams[i]);
    if (count == 0) continue;
    const AVIndexEntry& last = *avformat_index_get_entry(file.streams[i], count - 1);
    bytes = std::max(bytes, last.pos + last.size);
  }
  return bytes;
}

/// Returns up to `count` bytes of a file, from `position` on.
std::string bytes_at(io::Input& input, long long position, std::size_t count) {
  return input.seek(std::max(position, 0LL)) ? std::string(input.peek(count)) : "";
}

std::string last_bytes(io::Input& input, std::size_t count) {
  return bytes_at(input, input.size() - static_cast<long long>(count), count);
}

/// Reads a big-endian number of up to 8 bytes.
long long number_in(const std::string& bytes) {
  std::uint64_t value = 0;
  for (const char byte : bytes) value = value << 8 | static_cast<std::uint8_t>(byte);
  return static_cast<long long>(value & INT64_MAX);
}

/// The last page of an Ogg file has a flag that says so.
bool ogg_is_whole(io::Input& input) {
  constexpr std::size_t largest_page = 65307;
  constexpr std::size_t flags_offset = 5;
  constexpr int end_of_stream = 4;
  const std::string end = last_bytes(input, largest_page);
  const std::size_t page = end.rfind("OggS");
  return page != std::string::npos && page + flags_offset < end.size() &&
         (end[page + flags_offset] & end_of_stream) != 0;
}

/// A NUT file ends with the length of its index, and a checksum of four bytes.
bool nut_is_whole(io::Input& input) {
  const long long length = number_in(last_bytes(input, 12).substr(0, 8));
  return length <= input.size() && bytes_at(input, input.size() - length, 2) == "NX";
}

/// ASF's file properties state the size, in little-endian bytes. A live stream states 0.
bool asf_is_whole(io::Input& input) {
  constexpr std::string_view start_of_guid = "\xa1\xdc\xab\x8c\x47\xa9\xcf\x11";
  constexpr std::size_t size_offset = 40;
  const std::string header = bytes_at(input, 0, 1 << 16);
  const std::size_t properties = header.find(start_of_guid);
  if (properties == std::string::npos || properties + size_offset > header.size()) return true;
  std::string size = header.substr(properties + size_offset, 8);
  std::reverse(size.begin(), size.end());
  return number_in(size) <= input.size();
}

}  // namespace

std::string find_missing_end(AVFormatContext& file, io::Input& input, std::int64_t last_position) {
  const std::int64_t size = input.size() >= 0 ? input.size() : input.position();
  const std::int64_t indexed = indexed_bytes(file);
  if (indexed > size) return "its index lists " + std::to_string(indexed - size) + " more bytes";

  std::int64_t packet_bytes = 0;
  av_opt_get_int(&file, "ts_packetsize", AV_OPT_SEARCH_CHILDREN, &packet_bytes);
  // A recording may start within a packet, and still end with a whole one.
  if (packet_bytes > 0 && size % packet_bytes != 0 && (size - last_position) % packet_bytes != 0)
    return "a transport packet is not whole";

  if (input.size() < 0) return {};
  const std::string_view name = file.iformat->name;
  if (name == "ogg" && !ogg_is_whole(input)) return "it lacks its last page";
  if (name == "nut" && !nut_is_whole(input)) return "it lacks its index";
  if (name == "asf" && !asf_is_whole(input)) return "its header states more bytes";
  if (name == "gif" && last_bytes(input, 1) != ";") return "it lacks its trailer";
  return {};
}

}  // namespace pelnet::movies
