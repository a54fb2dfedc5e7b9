// Reads and writes PNG. libpng reports errors by longjmp, so each function that calls setjmp owns
// no objects.
#include <png.h>

#include <cstring>
#include <new>

#include "command/io/codecs.hpp"
#include "command/io/failure.hpp"
#include "command/io/png_chunks.hpp"

namespace pelnet::io {
namespace {

struct PngSession {
  enum class Access { read, write };

  explicit PngSession(Access access) : writing(access == Access::write) {
    const auto create = writing ? png_create_write_struct : png_create_read_struct;
    png = create(PNG_LIBPNG_VER_STRING, this, stop, [](png_structp, png_const_charp) {});
    info = png_create_info_struct(png);
  }
  ~PngSession() {
    if (writing) {
      png_destroy_write_struct(&png, &info);
    } else {
      png_destroy_read_struct(&png, &info, nullptr);
    }
  }
  PngSession(const PngSession&) = delete;
  PngSession& operator=(const PngSession&) = delete;

  static void stop(png_structp png, png_const_charp text) {
    auto& self = *static_cast<PngSession*>(png_get_error_ptr(png));
    std::snprintf(self.message, sizeof self.message, "%s", text);
    png_longjmp(png, 1);
  }

  /// Returns false if libpng gave up inside `steps`.
  template <class Steps>
  bool attempt(const Steps& steps) {
    if (info == nullptr) throw std::bad_alloc();
    if (setjmp(png_jmpbuf(png)) != 0) return false;
    steps();
    return true;
  }

  bool writing;
  png_structp png = nullptr;
  png_infop info = nullptr;
  Bytes file;
  std::size_t position = 0;
  char message[200] = "";
};

void read_from_session(png_structp png, png_bytep data, std::size_t count) {
  auto& session = *static_cast<PngSession*>(png_get_io_ptr(png));
  if (count > session.file.size() - session.position) png_error(png, "the file is cut short");
  std::memcpy(data, session.file.data() + session.position, count);
  session.position += count;
}

void write_to_session(png_structp png, png_bytep data, std::size_t count) {
  Bytes& file = static_cast<PngSession*>(png_get_io_ptr(png))->file;
  try {
    file.insert(file.end(), data, data + count);
    return;
  } catch (const std::bad_alloc&) {  // an exception must not pass through libpng
  }
  png_error(png, "out of memory");
}

/// Reads up to the end chunk and no further, since a pipe may hold more pictures.
Bytes read_chunks(Input& input) {
  // A chunk is its length and type, its data, and a CRC.
  constexpr std::size_t signature_bytes = 8;
  constexpr std::size_t header_bytes = 8;
  constexpr std::size_t crc_bytes = 4;
  Bytes file;
  const auto read = [&](std::size_t count) {
    if (!input.append(file, count)) input.fail("the PNG is cut short");
  };
  read(signature_bytes);
  bool ended = false;
  while (!ended) {
    read(header_bytes);
    const std::uint8_t* const header = &file[file.size() - header_bytes];
    const png_uint_32 length = png_get_uint_32(header);
    if (length > PNG_UINT_31_MAX) input.fail("damaged PNG: a chunk has no valid length");
    ended = std::memcmp(header + 4, "IEND", 4) == 0;
    read(std::size_t{length} + crc_bytes);
  }
  return file;
}

}  // namespace

Frame read_png(Input& input) {
  PngSession session(PngSession::Access::read);
  session.file = read_chunks(input);
  png_structp png = session.png;
  png_infop info = session.info;
  const auto run = [&](const auto& steps) {
    if (!session.attempt(steps)) input.fail(std::string("damaged PNG: ") + session.message);
  };
  run([&] {
    png_set_read_fn(png, &session, read_from_session);
    png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
    png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_NEVER, nullptr, -1);
    png_read_info(png, info);
  });
  const png_uint_32 width = png_get_image_width(png, info);
  const png_uint_32 height = png_get_image_height(png, info);
  input.check_size(width, height);
  constexpr std::uint64_t max_deflate_ratio = 1032;
  if (std::uint64_t{png_get_rowbytes(png, info)} * height / max_deflate_ratio >
      session.file.size()) {
    input.fail("damaged PNG: too little data for its size");
  }
  int passes = 1;
  run([&] {
    png_set_expand(png);
    passes = png_set_interlace_handling(png);
    png_read_update_info(png, info);
  });
  const std::size_t stride = png_get_rowbytes(png, info);
  Bytes bytes(stride * height);
  run([&] {
    for (int pass = 0; pass < passes; ++pass) {
      for (std::size_t y = 0; y < height; ++y) png_read_row(png, &bytes[y * stride], nullptr);
    }
    png_read_end(png, nullptr);
  });
  Frame frame = from_interleaved(bytes, static_cast<int>(width), static_cast<int>(height),
                                 png_get_channels(png, info), png_get_bit_depth(png, info));
  apply_chunks(session.file, input, frame);
  return frame;
}

void write_png(Output& output, const Frame& frame) {
  const Format& format = frame.format;
  const int bit_depth = format.bit_depth > 8 ? 16 : 8;
  const int stored_white = keeps_units(frame) ? frame.white() : (1 << bit_depth) - 1;
  const Bytes bytes = to_interleaved(frame, frame.white(), stored_white);
  const std::vector<Chunk> chunks = chunks_for(frame);
  const std::size_t stride = bytes.size() / static_cast<std::size_t>(format.height);
  const int type = (format.layout == Layout::rgb ? PNG_COLOR_MASK_COLOR : 0) |
                   (frame.alpha.empty() ? 0 : PNG_COLOR_MASK_ALPHA);
  PngSession session(PngSession::Access::write);
  const bool done = session.attempt([&] {
    png_set_write_fn(session.png, &session, write_to_session, [](png_structp) {});
    png_set_IHDR(session.png, session.info, static_cast<png_uint_32>(format.width),
                 static_cast<png_uint_32>(format.height), bit_depth, type, PNG_INTERLACE_NONE,
                 PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    png_set_compression_level(session.png, 3);
    png_write_info(session.png, session.info);
    for (const Chunk& chunk : chunks) {
      png_write_chunk(session.png, reinterpret_cast<png_const_bytep>(chunk.type.data()),
                      reinterpret_cast<png_const_bytep>(chunk.data.data()), chunk.data.size());
    }
    for (std::size_t at = 0; at < bytes.size(); at += stride)
      png_write_row(session.png, &bytes[at]);
    png_write_end(session.png, nullptr);
  });
  if (!done) throw Failure(output.name(), std::string("cannot write PNG: ") + session.message);
  output.write(session.file.data(), session.file.size());
}

}  // namespace pelnet::io
