// Reads JPEG through libjpeg, which reports errors by longjmp.
#include <csetjmp>
#include <cstdio>
#include <map>

// These need <cstdio> first, and this order.
#include <jpeglib.h>

#include <jerror.h>

#include "command/io/codecs.hpp"

namespace pelnet::io {
namespace {

struct JpegSession {
  JpegSession() {
    decoder.err = jpeg_std_error(&errors);
    decoder.client_data = this;
    errors.error_exit = stop;
    // After most warnings libjpeg would make up the missing samples. These only concern headers.
    errors.emit_message = [](j_common_ptr common, int level) {
      const int code = common->err->msg_code;
      const bool harmless = code == JWRN_EXTRANEOUS_DATA || code == JWRN_JFIF_MAJOR ||
                            code == JWRN_NOT_SEQUENTIAL || code == JWRN_ADOBE_XFORM;
      if (level < 0 && !harmless) stop(common);
    };
  }
  ~JpegSession() { jpeg_destroy_decompress(&decoder); }
  JpegSession(const JpegSession&) = delete;
  JpegSession& operator=(const JpegSession&) = delete;

  static void stop(j_common_ptr common) {
    auto& self = *static_cast<JpegSession*>(common->client_data);
    common->err->format_message(common, self.message);
    std::longjmp(self.exit, 1);
  }

  /// Returns false if libjpeg gave up inside `steps`, which must own no objects.
  template <class Steps>
  bool attempt(const Steps& steps) {
    if (setjmp(exit) != 0) return false;
    steps();
    return true;
  }

  jpeg_decompress_struct decoder{};
  jpeg_error_mgr errors{};
  std::jmp_buf exit{};
  char message[JMSG_LENGTH_MAX] = "";
};

constexpr int marker_start = 0xFF;
constexpr int exif_marker = JPEG_APP0 + 1;
constexpr int profile_marker = JPEG_APP0 + 2;  // also carries the Multi-Picture Format's index

/// Whether a length and a segment follow this byte after `marker_start`. None follows a stuffed
/// byte, a fill byte, a restart marker or the start of an image.
bool starts_segment(std::size_t code) {
  constexpr std::size_t first_segment_code = 0xC0;
  constexpr std::size_t start_of_image = 0xD8;
  if (code < first_segment_code || code == marker_start) return false;
  return code < JPEG_RST0 || code > start_of_image;
}

/// Reads up to the end marker and no further, since more pictures may follow.
Bytes read_segments(Input& input) {
  constexpr std::size_t max_bytes = std::size_t{1} << 30;
  constexpr std::size_t scan_bytes = 4096;
  Bytes file;
  while (true) {
    const std::string_view ahead = input.peek(scan_bytes);
    if (ahead.empty()) break;
    if (file.size() > max_bytes) input.fail("the JPEG is longer than 1 GiB");
    const std::size_t marker = ahead.find(static_cast<char>(marker_start));
    if (marker == ahead.npos) {
      input.append(file, ahead.size());
      continue;
    }
    input.append(file, marker + 1);

    // The marker's code comes next, and then the length of its segment, if it has one.
    const std::string_view next = input.peek(3);
    const auto byte = [&](std::size_t i) {
      return i < next.size() ? std::size_t{static_cast<std::uint8_t>(next[i])} : 0;
    };
    const std::size_t code = byte(0);
    if (code == JPEG_EOI) {
      input.append(file, 1);
      break;
    }
    // A segment is taken whole, since it may hold a thumbnail with an end marker of its own.
    if (starts_segment(code)) input.append(file, 1 + ((byte(1) << 8) | byte(2)));
  }
  return file;
}

/// What the application segments say.
struct Extras {
  int orientation = upright_orientation;
  std::string profile;
  bool has_attachments = false;
};

Extras read_extras(const jpeg_decompress_struct& decoder) {
  using namespace std::string_view_literals;
  Extras extras;
  std::map<std::uint8_t, std::string_view> profile_parts;
  for (jpeg_saved_marker_ptr marker = decoder.marker_list; marker != nullptr;
       marker = marker->next) {
    std::string_view data(reinterpret_cast<const char*>(marker->data), marker->data_length);
    // If the segment has this code and name, this takes the name off `data`.
    const auto take_name = [&](int code, std::string_view name) {
      const bool found = marker->marker == code && data.substr(0, name.size()) == name;
      if (found) data.remove_prefix(name.size());
      return found;
    };
    if (take_name(exif_marker, "Exif\0\0"sv)) {
      extras.orientation = exif_orientation(data);
    } else if (take_name(profile_marker, "MPF\0"sv)) {
      extras.has_attachments = true;
    } else if (take_name(profile_marker, "ICC_PROFILE\0"sv) && data.size() > 2) {
      // A part starts with its own number and the number of parts.
      profile_parts[static_cast<std::uint8_t>(data[0])] = data.substr(2);
    }
  }
  for (const auto& part : profile_parts) extras.profile += part.second;
  return extras;
}

}  // namespace

Frame read_jpeg(Input& input, bool& has_attachments) {
  const Bytes file = read_segments(input);
  JpegSession session;
  jpeg_decompress_struct& decoder = session.decoder;
  const auto run = [&](const auto& steps) {
    if (!session.attempt(steps)) input.fail(std::string("cannot read JPEG: ") + session.message);
  };
  run([&] {
    jpeg_create_decompress(&decoder);
    jpeg_mem_src(&decoder, file.data(), static_cast<unsigned long>(file.size()));
    for (const int marker : {exif_marker, profile_marker})
      jpeg_save_markers(&decoder, marker, 0xFFFF);
    jpeg_read_header(&decoder, TRUE);
  });
  const Extras extras = read_extras(decoder);
  has_attachments = extras.has_attachments;
  const std::size_t width = decoder.image_width;
  const std::size_t height = decoder.image_height;
  input.check_size(decoder.image_width, decoder.image_height);
  // Huffman coding spends at least a bit on each block of 64 samples.
  constexpr std::size_t max_samples_per_byte = 512;
  if (!decoder.arith_code && width * height / max_samples_per_byte > file.size()) {
    input.fail("damaged JPEG: too little data for its size");
  }
  const int channels = decoder.num_components;
  if (channels != 1 && channels != 3) input.fail("only grey and RGB JPEG are supported, not CMYK");
  const std::size_t stride = width * static_cast<std::size_t>(channels);
  Bytes bytes;
  run([&] {
    jpeg_start_decompress(&decoder);
    for (std::size_t y = 0; y < height; ++y) {
      bytes.resize(bytes.size() + stride);
      JSAMPROW row = &bytes[y * stride];
      jpeg_read_scanlines(&decoder, &row, 1);
    }
    jpeg_finish_decompress(&decoder);
  });
  Frame frame =
      from_interleaved(bytes, static_cast<int>(width), static_cast<int>(height), channels, 8);
  make_upright(frame, extras.orientation);
  frame.tags.profile = extras.profile;
  return frame;
}

}  // namespace pelnet::io
