#include "io/writer.hpp"

#include "io/codecs.hpp"
#include "io/colour.hpp"
#include "io/failure.hpp"

namespace pelnet::io {
namespace {

std::string extension_of(const std::string& path) {
  const std::size_t dot = path.find_last_of("./\\");
  std::string extension = dot != std::string::npos && path[dot] == '.' ? path.substr(dot + 1) : "";
  for (char& c : extension) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return extension;
}

Container choose(const std::string& path, const std::string& extension, Container fallback) {
  if (extension == "y4m") return Container::y4m;
  if (extension == "yuv" || extension == "raw") return Container::raw;
  if (extension == "png") return Container::png;
  for (const char* name : {"pgm", "ppm", "pnm", "pam"}) {
    if (extension == name) return Container::pnm;
  }
  for (const char* name :
       {"jpg", "jpeg", "pfm", "pbm", "bmp", "tif", "tiff", "webp", "mp4", "mkv"}) {
    if (extension == name) {
      throw Failure(path, "cannot write ." + extension + "; use .y4m, .yuv, .png or .pnm");
    }
  }
  return fallback == Container::jpeg ? Container::png : fallback;
}

}  // namespace

Writer::Writer(const std::string& path, Container fallback)
    : extension_(extension_of(path)),
      container_(choose(path, extension_, fallback)),
      output_(path) {}

void Writer::write(const Frame& frame) {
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

void Writer::write_converted(const Frame& frame) {
  const bool alpha = !frame.alpha.empty();
  const bool plain_pnm = extension_ == "pgm" || extension_ == "ppm" || extension_ == "pnm";
  if (alpha && (container_ == Container::raw || plain_pnm)) {
    throw Failure(name(), "this format cannot hold the picture's alpha; write a PNG to keep it");
  }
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
    write_planar(output_, frame);
  }
}

void write_picture(const std::string& path, const Frame& frame) {
  Writer writer(path, Container::png);
  writer.write(frame);
  writer.commit();
}

}  // namespace pelnet::io
