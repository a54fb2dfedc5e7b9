#include "command/movies/losses.hpp"

#include <algorithm>

#include "command/movies/container.hpp"
#include "command/movies/side_data.hpp"

namespace pelnet::movies {
namespace {

void add_name(const std::string& name, std::vector<std::string>& names) {
  if (std::find(names.begin(), names.end(), name) == names.end()) names.push_back(name);
}

void add_missing(const Contents& had, const Contents& has, const std::string& suffix,
                 std::vector<std::string>& names) {
  for (const Item& item : had) {
    if (has.count(item) == 0) add_name(item.name + suffix, names);
  }
}

/// Whether an output of frames alone keeps the item.
bool is_kept(const Item& item, io::Container container) {
  if (item.kept == Kept::in_y4m) return container == io::Container::y4m;
  if (item.kept == Kept::in_y4m_and_rgb) return container != io::Container::raw;
  return item.kept == Kept::always;
}

/// MP4 and others have one code for the layers 2 and 3 of MPEG audio.
AVCodecID codec_of(const AVStream& stream) {
  const AVCodecID id = stream.codecpar->codec_id;
  return id == AV_CODEC_ID_MP2 ? AV_CODEC_ID_MP3 : id;
}

/// Removes and returns the first of the streams that can be a copy of `original`, or null.
const AVStream* take_copy_of(const AVStream& original, std::vector<const AVStream*>& streams) {
  const auto is_copy = [&](const AVStream* stream) {
    return stream->codecpar->codec_type == original.codecpar->codec_type &&
           codec_of(*stream) == codec_of(original) &&
           is_cover_art(*stream) == is_cover_art(original);
  };
  const auto found = std::find_if(streams.begin(), streams.end(), is_copy);
  if (found == streams.end()) return nullptr;
  const AVStream* const copy = *found;
  streams.erase(found);
  return copy;
}

}  // namespace

void Losses::add(const AVFrame& frame) {
  ++frames_;
  const std::size_t known = of_frames_.size();
  of_frames_.merge(contents_of(frame));
  if (of_frames_.size() > known || frames_ == 1) frames_to_read_back_ = frames_;
}

void Losses::warn_of_frames_only(const std::string& output, io::Container container) const {
  std::vector<std::string> names;
  const AVFormatContext& file = source_.file();
  for (unsigned i = 0; i < file.nb_streams; ++i) {
    const AVStream& stream = *file.streams[i];
    if (&stream != &source_.stream() && !is_made_by_muxer(file, stream))
      names.push_back(name_of(stream));
  }
  for (const Item& item : of_frames_) {
    if (!is_kept(item, container)) add_name(item.name, names);
  }
  add_missing(contents_of(source_.stream(), /*is_decoded=*/true), {}, "", names);
  add_missing(contents_of(file), {}, "", names);
  if (!names.empty()) io::warn(output, "holds only the frames, and so loses " + list_text(names));
}

Contents Losses::frame_contents_of(Source& copy) const {
  Contents contents;
  while (copy.frames() < frames_to_read_back_) {
    const Decoded decoded = copy.read([](Owned<AVPacket> /*other*/) {});
    if (!decoded.frame) break;
    contents.merge(contents_of(*decoded.frame));
  }
  return contents;
}

void Losses::warn_of_copy(io::Input& copy, const std::vector<int>& copied,
                          const std::string& output) const {
  const AVFormatContext& file = source_.file();
  const std::vector<const AVStream*> tracks = video_tracks(file);
  const auto precedes_video = [&](const AVStream* track) {
    return track->index < source_.stream().index &&
           std::find(copied.begin(), copied.end(), track->index) != copied.end();
  };
  const auto track = static_cast<int>(std::count_if(tracks.begin(), tracks.end(), precedes_video));
  Source read_back(copy, TrackChoice{track}, Grain::applied);

  std::vector<std::string> names;
  add_missing(of_frames_, frame_contents_of(read_back), "", names);
  if (rotation_is_applied_)
    names.erase(std::remove(names.begin(), names.end(), rotation_name), names.end());
  if (read_back.frames() == 0) copy.fail("has no frames");
  add_missing(contents_of(source_.stream(), /*is_decoded=*/true),
              contents_of(read_back.stream(), /*is_decoded=*/true), "", names);
  add_missing(contents_of(file), contents_of(read_back.file()), "", names);

  std::vector<const AVStream*> unmatched;
  for (unsigned i = 0; i < read_back.file().nb_streams; ++i) {
    const AVStream* const stream = read_back.file().streams[i];
    if (stream != &read_back.stream()) unmatched.push_back(stream);
  }
  for (const int index : copied) {
    const AVStream& original = *file.streams[index];
    if (&original == &source_.stream()) continue;
    if (const AVStream* const same = take_copy_of(original, unmatched)) {
      add_missing(contents_of(original, /*is_decoded=*/false),
                  contents_of(*same, /*is_decoded=*/false), " of " + name_of(original), names);
    } else {
      names.push_back(name_of(original));
    }
  }
  if (!names.empty())
    io::warn(output, "loses " + list_text(names) + ", which its container or codec cannot hold");
}

}  // namespace pelnet::movies
