#include "command/io/writer.hpp"

#include "command/io/codecs.hpp"
#include "command/io/colour.hpp"
#include "command/io/failure.hpp"
#include "command/io/geometry.hpp"

namespace pelnet::io {
namespace {

const char* name_of(Container container) {
  if (container == Container::y4m) return "Y4M";
  if (container == Container::raw) return "raw YUV";
  return container == Container::pnm ? "PNM" : "PNG";
}

Container choose_container(const std::string& path, const std::string& extension,
                           Container fallback) {
  if (const std::optional<Container> named = container_named(extension)) return *named;
  if (names_movie(extension)) {
    throw Failure(path, "cannot write ." + extension +
                            ": a movie is written only as a copy of an input movie, by `filter` or "
                            "`pad`. Use .y4m");
  }
  if (fallback == Container::movie) fallback = Container::y4m;
  if (fallback == Container::jpeg) fallback = Container::png;
  check_output_name(path, name_of(fallback), {"y4m", "yuv", "png", "pnm"});
  return fallback;
}

Container choose_container(const std::string& path, const std::string& extension,
                           const Reader& source) {
  // FFmpeg writes these too, but they are for frames alone.
  const bool own = container_named(extension) || names_other_picture(extension);
  const bool copy = !own && source.movie() != nullptr && source.movie()->can_copy_to(extension);
  return copy ? Container::movie : choose_container(path, extension, source.container());
}

}  // namespace

Writer::Writer(const std::string& path, Container fallback)
    : extension_(extension_of(path)),
      container_(choose_container(path, extension_, fallback)),
      output_(path) {}

Writer::Writer(const std::string& path, const Reader& source, const std::string& encoder)
    : extension_(extension_of(path)),
      container_(choose_container(path, extension_, source)),
      output_(path),
      source_(&source) {
  if (container_ != Container::movie) {
    if (!encoder.empty()) throw Failure(name(), "--encoder is for a movie, such as .mkv");
    return;
  }
  movie_ = source.movie();
  rgb_movie_ = source.format().layout == Layout::rgb;
  movie_->start_copy(output_, extension_, encoder);
}

void Writer::close() {
  Movie* const movie = std::exchange(movie_, nullptr);
  if (movie != nullptr) movie->finish_copy();
  if (source_ != nullptr && container_ != Container::movie)
    source_->warn_of_frames_only(name(), container_);
  output_.close();
}

void Writer::commit() {
  close();
  output_.commit();
}

void Writer::write(const Frame& frame) {
  if (movie_ != nullptr) return movie_->write(frame);
  const bool of_movie = source_ != nullptr && source_->movie() != nullptr;
  const bool plain = frame.tags.orientation == upright_orientation && frame.alpha.empty() &&
                     (!started_ || frame.format == format_);
  if (!of_movie || plain) return write_frame(frame);

  Frame shown = frame;
  turn_upright(shown);
  if (started_ && shown.format != format_) shown = fit_to_first(shown, format_, name());
  if (!shown.opaque() && !holds_alpha(shown)) {
    warn(name(), "cannot hold the movie's alpha, which is lost; .mkv holds it");
    shown.alpha = {};
  }
  write_frame(shown);
}

void Writer::write_frame(const Frame& frame) {
  if (container_ != Container::png) warn_of_lost_profile(frame.tags, name());
  if (started_ && frame.format != format_) {
    throw Failure(name(), "a " + frame.format.text() + " frame cannot follow " + format_.text());
  }
  const Layout layout = frame.format.layout;
  if (layout == Layout::grey || holds_rgb() == (layout == Layout::rgb)) {
    write_converted(frame);
  } else {
    write_converted(holds_rgb() ? to_rgb(frame) : to_ycbcr(frame, Layout::yuv444));
  }
  output_.flush();
  format_ = frame.format;
  started_ = true;
}

bool Writer::holds_alpha(const Frame& frame) const {
  if (container_ == Container::y4m) {
    if (started_) return with_alpha_;  // the header has settled it
    const Layout layout = frame.format.layout;
    return (layout == Layout::yuv444 || layout == Layout::rgb) && frame.format.bit_depth == 8;
  }
  return container_ != Container::raw && extension_ != "pgm" && extension_ != "ppm" &&
         extension_ != "pnm";
}

void Writer::write_converted(const Frame& frame) {
  const bool alpha = !frame.alpha.empty();
  const bool drops_alpha = alpha && !holds_alpha(frame);
  if (drops_alpha && !frame.opaque()) {
    const std::string cause = container_ == Container::y4m
                                  ? "Y4M holds alpha only in 8-bit 4:4:4, from its first frame"
                                  : "this format cannot hold the picture's alpha";
    throw Failure(name(), cause + "; write a PNG to keep it, or .pam for several frames");
  }
  const bool lacks_alpha = !alpha && with_alpha_ && container_ == Container::y4m;
  const bool is_grey = frame.format.layout == Layout::grey;
  // An RGB profile is not valid in a grey PNG.
  const bool keeps_rgb_profile =
      container_ == Container::png && frame.tags.was_rgb && frame.tags.has_profile();
  const bool as_rgb = is_grey && (extension_ == "ppm" || keeps_rgb_profile);
  const bool as_grey = !is_grey && extension_ == "pgm";
  if (as_grey && !has_equal_channels(frame))
    throw Failure(name(), "a PGM is grey, and the picture is in colour; use .ppm or .png");
  if (!drops_alpha && !lacks_alpha && !as_rgb && !as_grey) return write_fitted(frame);
  Frame fitted = frame;
  if (drops_alpha) fitted.alpha = {};
  if (lacks_alpha) fitted.alpha = Samples(frame.format.width, frame.format.height, 255);
  if (as_rgb) grey_to_rgb(fitted);
  if (as_grey) rgb_to_grey(fitted);
  write_fitted(fitted);
}

void Writer::write_fitted(const Frame& frame) {
  const bool alpha = !frame.alpha.empty();
  if (!started_) with_alpha_ = alpha;
  if (container_ == Container::png) {
    if (started_ && !output_.is_stream()) {
      throw Failure(name(), "a PNG holds one frame; write several as .y4m");
    }
    write_png(output_, frame);
  } else if (container_ == Container::pnm) {
    write_pnm(output_, frame, alpha || extension_ == "pam");
  } else {
    if (container_ == Container::y4m) {
      if (!started_) write_y4m_header(output_, frame);
      output_.write("FRAME" + frame.tags.frame + "\n");
    }
    const bool packs = container_ == Container::raw && frame.format.layout == Layout::yuv420;
    write_planar(output_, frame, packs ? frame.tags.packing : Packing::planar);
  }
}

void write_picture(const std::string& path, const Frame& frame) {
  Writer writer(path, Container::png);
  writer.write(frame);
  writer.commit();
}

}  // namespace pelnet::io
