// The video filter on the command's frames, with the memory that it needs.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "command/io/frame.hpp"
#include "pelnet/core/context.hpp"
#include "pelnet/tools/video_filter.hpp"

namespace pelnet::cli {

class ClipFilter {
 public:
  /// `file` is the name that errors give.
  ClipFilter(VideoFilter filter, const VideoOptions& options, const Context& context,
             std::string file);

  /// As VideoStream's. Flush every frame before you push one of another format.
  bool push(const io::Frame& in, std::optional<int> qp, io::Frame& out);
  bool flush(io::Frame& out);
  int qp() const { return stream_ ? stream_->qp() : 0; }

 private:
  VideoFilter filter_;
  VideoOptions options_;
  Context context_;
  std::string file_;
  io::Format format_;
  std::vector<std::byte> state_;
  std::vector<std::byte> scratch_;
  std::optional<VideoStream> stream_;
};

/// Collects the QPs at which frames were filtered, to tell the user.
class QpReport {
 public:
  void add(int qp, bool from_stream);
  /// Returns a line such as "QP 31 (29 to 33), estimated from the pixels".
  std::string text(bool weighed) const;

 private:
  long long frames_ = 0;
  long long frames_with_stream_qp_ = 0;
  long long sum_ = 0;
  int least_ = 0;
  int most_ = 0;
};

}  // namespace pelnet::cli
