// Gives FFmpeg's objects owners, and turns its errors into Failures.
#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libavutil/pixdesc.h>
#include <libavutil/video_enc_params.h>
}

#include <exception>
#include <memory>
#include <new>

#include "command/io/failure.hpp"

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

template <class T>
Owned<T> own(T* made) {
  if (made == nullptr) throw std::bad_alloc();
  return Owned<T>(made);
}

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
  int check(int result, const char* action) const {
    rethrow_pending();
    if (result >= 0) return result;
    char cause[AV_ERROR_MAX_STRING_SIZE] = "";
    av_strerror(result, cause, sizeof cause);
    throw io::Failure(file_, std::string("cannot ") + action + ": " + cause);
  }

 private:
  std::string file_;
  std::exception_ptr thrown_;
};

/// The size of the buffer between FFmpeg and an Input or Output.
inline constexpr int buffer_bytes = 1 << 16;

}  // namespace pelnet::movies
