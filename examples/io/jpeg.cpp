#include <csetjmp>
#include <cstdio>

// These need <cstdio> first, and this order.
#include <jpeglib.h>

#include <jerror.h>

#include "io/codecs.hpp"

namespace pelnet::io {
namespace {

struct JpegSession {
  JpegSession() {
    decoder.err = jpeg_std_error(&errors);
    decoder.client_data = this;
    errors.error_exit = stop;
    // After most warnings libjpeg would make up the missing samples.
    errors.emit_message = [](j_common_ptr common, int level) {
      const int code = common->err->msg_code;
      if (level < 0 && code != JWRN_EXTRANEOUS_DATA && code != JWRN_JFIF_MAJOR) stop(common);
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

  /// False if libjpeg gave up inside `steps`, which must own no objects.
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

}  // namespace

Frame read_jpeg(Input& input) {
  Bytes file;
  if (input.append(file, std::size_t{1} << 30)) input.fail("the JPEG is longer than 1 GiB");
  JpegSession session;
  jpeg_decompress_struct& decoder = session.decoder;
  const auto run = [&](const auto& steps) {
    if (!session.attempt(steps)) input.fail(std::string("cannot read JPEG: ") + session.message);
  };
  run([&] {
    jpeg_create_decompress(&decoder);
    jpeg_mem_src(&decoder, file.data(), static_cast<unsigned long>(file.size()));
    jpeg_read_header(&decoder, TRUE);
  });
  const std::size_t width = decoder.image_width, height = decoder.image_height;
  check_size(decoder.image_width, decoder.image_height, input.name());
  // Huffman coding spends at least a bit on each block.
  if (!decoder.arith_code && width * height / 512 > file.size()) {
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
  return from_interleaved(bytes, static_cast<int>(width), static_cast<int>(height), channels, 8);
}

}  // namespace pelnet::io
