#include "command/io/jpeg2000.hpp"

#include <openjpeg.h>

#include <algorithm>
#include <memory>

#include "command/io/failure.hpp"
#include "command/io/input.hpp"

namespace pelnet::io {
namespace {

using Image = std::unique_ptr<opj_image_t, decltype(&opj_image_destroy)>;
using Codec = std::unique_ptr<opj_codec_t, decltype(&opj_destroy_codec)>;
using Stream = std::unique_ptr<opj_stream_t, decltype(&opj_stream_destroy)>;

/// OpenJPEG takes 12 bytes a pixel and more, so a large picture goes in tiles.
constexpr int tile_side = 1024;

void require(bool success) {
  if (!success) throw Failure("OpenJPEG could not code the picture");
}

/// A codestream in memory, which is first written and then read. Its size is fixed, since
/// OpenJPEG's callbacks must not throw.
struct Memory {
  enum class Access { read, write };

  Bytes bytes;
  std::size_t position = 0;

  Stream open(Access access) {
    const bool reading = access == Access::read;
    Stream stream(opj_stream_default_create(reading ? OPJ_TRUE : OPJ_FALSE), opj_stream_destroy);
    require(stream != nullptr);
    if (reading) {
      bytes.resize(position);  // keeps what was written
      position = 0;
    }
    opj_stream_set_user_data(stream.get(), this, nullptr);
    opj_stream_set_user_data_length(stream.get(), bytes.size());
    opj_stream_set_read_function(stream.get(), transfer<Access::read>);
    opj_stream_set_write_function(stream.get(), transfer<Access::write>);
    return stream;
  }

  template <Access access>
  static OPJ_SIZE_T transfer(void* buffer, OPJ_SIZE_T count, void* data) {
    Memory& self = *static_cast<Memory*>(data);
    count = std::min(count, self.bytes.size() - self.position);
    if (count == 0) return static_cast<OPJ_SIZE_T>(-1);  // OpenJPEG's sign for the end
    void* const own = &self.bytes[self.position];
    if constexpr (access == Access::read) {
      std::memcpy(buffer, own, count);
    } else {
      std::memcpy(own, buffer, count);
    }
    self.position += count;
    return count;
  }
};

void encode(const Frame& frame, const Rect& tile, int ratio, Memory& memory) {
  opj_image_cmptparm_t shape{};
  shape.dx = 1;
  shape.dy = 1;
  shape.w = static_cast<OPJ_UINT32>(tile.width);
  shape.h = static_cast<OPJ_UINT32>(tile.height);
  shape.prec = 8;
  opj_image_cmptparm_t shapes[3] = {shape, shape, shape};
  const Image image(opj_image_create(3, shapes, OPJ_CLRSPC_SRGB), opj_image_destroy);
  require(image != nullptr);
  image->x1 = shape.w;
  image->y1 = shape.h;
  for (int p = 0; p < 3; ++p) {
    // Grey is coded as three equal colours.
    const auto plane = frame.planes[p % frame.format.plane_count()].view().crop(tile);
    for (int y = 0; y < tile.height; ++y)
      std::copy_n(plane.row(y), tile.width, image->comps[p].data + y * tile.width);
  }
  opj_cparameters_t options;
  opj_set_default_encoder_parameters(&options);
  options.tcp_numlayers = 1;
  options.cp_disto_alloc = 1;  // the layer has a target rate
  options.irreversible = 1;    // the 9/7 wavelet
  options.tcp_mct = 1;         // the colour transform
  options.tcp_rates[0] = static_cast<float>(ratio);
  // A small tile has room for fewer levels of the wavelet.
  while ((1 << (options.numresolution - 1)) > std::min(tile.width, tile.height))
    --options.numresolution;
  const Codec codec(opj_create_compress(OPJ_CODEC_J2K), opj_destroy_codec);
  const Stream stream = memory.open(Memory::Access::write);
  require(codec != nullptr && opj_setup_encoder(codec.get(), &options, image.get()) != 0 &&
          opj_start_compress(codec.get(), image.get(), stream.get()) != 0 &&
          opj_encode(codec.get(), stream.get()) != 0 &&
          opj_end_compress(codec.get(), stream.get()) != 0);
}

Image decode(Memory& memory) {
  opj_dparameters_t options;
  opj_set_default_decoder_parameters(&options);
  const Codec codec(opj_create_decompress(OPJ_CODEC_J2K), opj_destroy_codec);
  const Stream stream = memory.open(Memory::Access::read);
  opj_image_t* made = nullptr;
  const bool opened = codec != nullptr && opj_setup_decoder(codec.get(), &options) != 0 &&
                      opj_read_header(stream.get(), codec.get(), &made) != 0;
  Image image(made, opj_image_destroy);
  require(opened && opj_decode(codec.get(), stream.get(), made) != 0);
  return image;
}

}  // namespace

std::vector<std::int16_t> jpeg2000_residual(const Frame& frame, int ratio) {
  const int width = frame.format.width;
  const int height = frame.format.height;
  std::vector<std::int16_t> residual(frame.format.bytes());
  for (int top = 0; top < height; top += tile_side) {
    for (int left = 0; left < width; left += tile_side) {
      const Rect tile{left, top, std::min(tile_side, width - left),
                      std::min(tile_side, height - top)};
      Memory memory{Bytes(static_cast<std::size_t>(4 * tile.width * tile.height + 4096))};
      encode(frame, tile, ratio, memory);
      const Image image = decode(memory);
      for (int p = 0; p < frame.format.plane_count(); ++p) {
        const OPJ_INT32* decoded = image->comps[p].data;
        for (int y = top; y < top + tile.height; ++y) {
          const std::uint16_t* const from = frame.planes[p].view().row(y);
          std::int16_t* const to = residual.data() + (std::ptrdiff_t{p} * height + y) * width;
          for (int x = left; x < left + tile.width; ++x)
            to[x] = static_cast<std::int16_t>(from[x] - *decoded++);
        }
      }
    }
  }
  return residual;
}

}  // namespace pelnet::io
