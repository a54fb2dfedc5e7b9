// Gives FFmpeg's objects owners, and turns its errors into Failures.
#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libavutil/avstring.h>
#include <libavutil/opt.h>
#include <libavutil/pixdesc.h>
}

#include <algorithm>
#include <exception>
#include <memory>
#include <new>
#include <string>
#include <vector>

#include "command/io/failure.hpp"
#include "pelnet/core/plane.hpp"

namespace pelnet::movies {

struct Free {
  void operator()(AVFrame* frame) const { av_frame_free(&frame); }
  void operator()(AVPacket* packet) const { av_packet_free(&packet); }
  void operator()(AVCodecContext* codec) const { avcodec_free_context(&codec); }
  void operator()(AVFormatContext* file) const {
    if (file->iformat != nullptr) {
      avformat_close_input(&file);
    } else {
      avformat_free_context(file);
    }
  }
  void operator()(AVIOContext* bytes) const {
    av_freep(&bytes->buffer);
    avio_context_free(&bytes);
  }
};

template <class T>
using Owned = std::unique_ptr<T, Free>;

/// Returns `made`, unless its allocation failed.
template <class T>
T* allocated(T* made) {
  if (made == nullptr) throw std::bad_alloc();
  return made;
}

template <class T>
Owned<T> own(T* made) {
  return Owned<T>(allocated(made));
}

/// Returns the `max_pixels` for a decoder whose pictures may have this many. A decoder also counts
/// the padding of its buffers, so this is generous, and each frame is checked exactly afterwards.
inline std::int64_t padded_pixel_limit(int pixels) {
  constexpr std::int64_t for_narrow_pictures = 1 << 20;
  return std::min<std::int64_t>(2 * std::int64_t{pixels} + for_narrow_pictures,
                                max_picture_samples);
}

/// Owns a dictionary of options.
class Settings {
 public:
  Settings() = default;
  Settings(const Settings&) = delete;
  Settings& operator=(const Settings&) = delete;
  ~Settings() { av_dict_free(&entries_); }

  AVDictionary** address() { return &entries_; }
  const AVDictionary* entries() const { return entries_; }
  void set(const char* key, const std::string& value) {
    av_dict_set(&entries_, key, value.c_str(), 0);
  }

 private:
  AVDictionary* entries_ = nullptr;
};

std::vector<const AVDictionaryEntry*> entries_of(const AVDictionary* dictionary);
/// Returns the value of a key in either case, or nothing.
std::string value_of(const AVDictionary* dictionary, const char* key);

bool is_cover_art(const AVStream& stream);
/// Returns a name such as "stream 1 (flac sound)".
std::string name_of(const AVStream& stream);

/// Returns a time such as "1.24 s".
std::string seconds_text(double seconds);
std::string error_text(int result);

/// Makes FFmpeg print nothing. Its messages name options that the command lacks, so they reach the
/// user only within the command's own.
void capture_log();

/// Collects the errors that FFmpeg logs for one demuxer or decoder. Those carry on after most
/// damage, and tell of it in no other way.
class LogWatch {
 public:
  explicit LogWatch(const void* context);
  LogWatch(const LogWatch&) = delete;
  LogWatch& operator=(const LogWatch&) = delete;
  ~LogWatch();

  /// Returns the first error since the last call, or nothing.
  std::string take();

 private:
  const void* context_;
};

/// Returns and forgets the last error that FFmpeg logged for anything else.
std::string take_logged_error();

/// Reports the errors of one file. An exception from a callback must not pass through FFmpeg, so it
/// is kept here until FFmpeg returns.
class Errors {
 public:
  explicit Errors(std::string file) : file_(std::move(file)) {}

  /// Runs the body of a callback. If that throws, FFmpeg gets an I/O error.
  template <class Call>
  auto guard(const Call& call) -> decltype(call()) {
    try {
      return call();
    } catch (...) {
      thrown_ = std::current_exception();
      return AVERROR(EIO);
    }
  }

  void rethrow_pending() const {
    if (thrown_) std::rethrow_exception(thrown_);
  }

  /// Throws if a callback threw, or if `result` is one of FFmpeg's errors.
  int check(int result, const char* action) const;

 private:
  std::string file_;
  std::exception_ptr thrown_;
};

/// The size of the buffer between FFmpeg and an Input or Output.
inline constexpr int buffer_bytes = 1 << 16;

}  // namespace pelnet::movies
