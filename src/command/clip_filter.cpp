#include "command/clip_filter.hpp"

#include <algorithm>
#include <cmath>

#include "command/io/failure.hpp"

namespace pelnet::cli {

ClipFilter::ClipFilter(VideoFilter filter, const VideoOptions& options, const Context& context,
                       std::string file)
    : filter_(std::move(filter)), options_(options), context_(context), file_(std::move(file)) {}

bool ClipFilter::push(const io::Frame& in, std::optional<int> qp, io::Frame& out) {
  if (!stream_ || in.format != format_) {
    format_ = in.format;
    const VideoFormat format = VideoFormat::of(in.picture());
    state_.resize(io::check(filter_.state_size(format, options_), file_));
    stream_ = io::check(filter_.start(format, options_, state_), file_);
    scratch_.resize(stream_->scratch_size(context_));
  }
  const FrameQp stated = qp ? FrameQp(*qp) : FrameQp();
  return io::check(stream_->push(in.picture(), stated, out.picture(), scratch_, context_), file_);
}

bool ClipFilter::flush(io::Frame& out) {
  return stream_ && io::check(stream_->flush(out.picture(), scratch_, context_), file_);
}

void QpReport::add(int qp, bool from_stream) {
  least_ = frames_ == 0 ? qp : std::min(least_, qp);
  most_ = frames_ == 0 ? qp : std::max(most_, qp);
  sum_ += qp;
  ++frames_;
  if (from_stream) ++frames_with_stream_qp_;
}

std::string QpReport::text(bool weighed) const {
  const double mean = static_cast<double>(sum_) / static_cast<double>(std::max(frames_, 1LL));
  std::string line = "QP " + std::to_string(std::lround(mean));
  if (least_ != most_) line += " (" + std::to_string(least_) + " to " + std::to_string(most_) + ")";
  if (frames_with_stream_qp_ == 0) return line + ", estimated from the pixels";
  return line + (weighed ? ", from the stream and the pixels" : ", from the stream");
}

}  // namespace pelnet::cli
