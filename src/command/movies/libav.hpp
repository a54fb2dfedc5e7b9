// FFmpeg's objects with owners, and its errors as Failures.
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
    file->iformat != nullptr ? avformat_close_input(&file) : avformat_free_context(file);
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

/// One file's errors. What our own callbacks throw must not cross FFmpeg, so it waits here.
class Errors {
 public:
  explicit Errors(std::string file) : file_(std::move(file)) {}

  template <class Call>
  auto guard(const Call& call) -> decltype(call()) {
    try {
      return call();
    } catch (...) {
      thrown_ = std::current_exception();
      return AVERROR(EIO);
    }
  }

  int check(int result, const char* action) const {
    if (thrown_) std::rethrow_exception(thrown_);
    if (result >= 0) return result;
    char cause[AV_ERROR_MAX_STRING_SIZE] = "";
    av_strerror(result, cause, sizeof cause);
    throw io::Failure(file_, std::string("cannot ") + action + ": " + cause);
  }

 private:
  std::string file_;
  std::exception_ptr thrown_;
};

inline constexpr int buffer_bytes = 1 << 16;

}  // namespace pelnet::movies
