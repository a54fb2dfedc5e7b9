#include "command/io/file_names.hpp"

#include "command/io/failure.hpp"
#include "command/io/tags.hpp"

namespace pelnet::io {
namespace {

/// `list` has a space before and after each word.
bool is_among(const std::string& word, std::string_view list) {
  return word.find(' ') == word.npos && list.find(" " + word + " ") != list.npos;
}

bool names_other_data(const std::string& extension) {
  return is_among(extension,
                  " pel pli pld pls safetensors onnx ort pt pth ckpt pb tflite gguf"
                  " npy npz mat h5 hdf5 pkl pickle parquet bag mcap ply pcd las laz xyz obj stl glb"
                  " json txt csv tsv xml yaml yml html md pdf xlsx c h cpp hpp py"
                  " zip tar gz tgz bz2 xz zst lz4 7z rar wav mp3 aac m4a flac opus ");
}

/// Names of temporary and of untyped files, and numbers, say nothing of a format.
bool claims_nothing(const std::string& extension) {
  return extension.find_first_not_of("0123456789") == extension.npos ||
         is_among(extension, " bin bit bits dat data new out part partial stream temp tmp ");
}

}  // namespace

std::string extension_of(const std::string& path) {
  const std::size_t dot = path.find_last_of("./\\");
  return dot != std::string::npos && path[dot] == '.' ? lower_case(path.substr(dot + 1)) : "";
}

std::optional<Container> container_named(const std::string& extension) {
  if (extension == "y4m") return Container::y4m;
  if (is_among(extension, " yuv raw ")) return Container::raw;
  if (extension == "png") return Container::png;
  if (is_among(extension, " pgm ppm pnm pam ")) return Container::pnm;
  return {};
}

bool names_other_picture(const std::string& extension) {
  return is_among(extension,
                  " jpg jpeg jpe jfif jls jxl jxr jp2 j2k j2c jpx jph pfm pbm bmp dib tif tiff dng"
                  " webp gif avif heic heif exr hdr tga pcx dds ktx ktx2 qoi ico psd dpx sgi ras"
                  " xpm dcm nii fits rvl svg eps rgb rgba bgr bgra ");
}

bool names_movie(const std::string& extension) {
  return is_among(extension,
                  " mkv webm mp4 m4v mov qt 3gp 3g2 f4v flv avi nut ts m2t m2ts mts mpg mpeg vob"
                  " ogv ogg wmv asf mxf dv rm ivf obu av1 vp8 vp9 h263 h264 264 avc hevc h265 265"
                  " vvc h266 266 m1v m2v mjpg mjpeg apng m3u8 mpd ");
}

void check_output_name(const std::string& path, const std::string& format,
                       std::initializer_list<const char*> own) {
  const std::string extension = extension_of(path);
  std::string advice;
  for (const char* const* name = own.begin(); name != own.end(); ++name) {
    if (extension == *name) return;
    if (!advice.empty()) advice += name + 1 == own.end() ? " or " : ", ";
    advice += std::string(".") + *name;
  }
  if (container_named(extension) || names_other_picture(extension) || names_movie(extension) ||
      names_other_data(extension)) {
    throw Failure(path, "cannot write ." + extension + "; use " + advice);
  }
  if (!claims_nothing(extension))
    warn(path, "." + extension + " is no format that pelnet knows; it is written as " + format);
}

}  // namespace pelnet::io
