#include "command/io/foreign_formats.hpp"

namespace pelnet::io {

std::string foreign_picture_format(Input& input) {
  using namespace std::string_view_literals;
  struct Signature {
    std::size_t offset;
    std::string_view bytes;
    const char* name;
  };
  static constexpr Signature signatures[] = {
      {0, "II*\0"sv, "a TIFF"},       {0, "MM\0*"sv, "a TIFF"},
      {0, "II+\0"sv, "a BigTIFF"},    {8, "WEBPVP8", "a WebP"},
      {4, "JXL \r\n", "a JPEG XL"},   {0, "\xff\x0a", "a JPEG XL"},
      {4, "jP  \r\n", "a JPEG 2000"}, {0, "\xff\x4f\xff\x51", "a JPEG 2000"},
      {0, "v/1\1", "an OpenEXR"},     {0, "#?RADIANCE", "a Radiance HDR"},
      {0, "8BPS", "a Photoshop"},     {0, "qoif", "a QOI"},
      {0, "SDPX", "a DPX"},           {0, "XPDS", "a DPX"},
      {128, "DICM", "a DICOM"}};
  for (const Signature& each : signatures) {
    if (input.has(each.offset, each.bytes)) return std::string(each.name) + " picture";
  }
  return input.has(0, "BM") && input.has(6, "\0\0\0\0"sv) ? "a BMP picture" : "";
}

std::string heif_format(Input& input) {
  if (input.has(4, "ftypavif")) return "an AVIF picture";
  for (const char* brand : {"ftypheic", "ftypheix", "ftypmif1"}) {
    if (input.has(4, brand)) return "a HEIC or HEIF picture";
  }
  return {};
}

}  // namespace pelnet::io
