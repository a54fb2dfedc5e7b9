// The adapter for stock libvpx. The picture just coded is always its reference LAST.
#pragma once

#include <vpx/vp8cx.h>
#include <vpx/vp8dx.h>
#include <vpx/vpx_decoder.h>
#include <vpx/vpx_encoder.h>

#include <memory>
#include <string>

#include "stock.hpp"

namespace host::vp9 {

static_assert(VPX_IMG_FMT_HIGHBITDEPTH == high_bit_depth_flag);
inline constexpr int speed = 2;  // the encoder's cpu-used

using Image = std::unique_ptr<vpx_image_t, void (*)(vpx_image_t*)>;

/// Allocates an image whose sides are rounded up to a multiple of `multiple`.
inline Image make_image(const Format& format, int multiple) {
  const auto side = [&](int n) {
    return static_cast<unsigned>((n + multiple - 1) / multiple * multiple);
  };
  const vpx_img_fmt_t layout = format.bit_depth > 8 ? VPX_IMG_FMT_I42016 : VPX_IMG_FMT_I420;
  Image image(
      vpx_img_alloc(nullptr, layout, side(format.width), side(format.height), row_alignment),
      vpx_img_free);
  if (!image) throw std::bad_alloc();
  return image;
}

/// What encoder and decoder share. `Base` is StockEncoder or StockDecoder.
template <class Base>
class Codec : public Base {
 public:
  ~Codec() override { vpx_codec_destroy(&context_); }

  void replace_reference(const Frame& frame) override {
    to_image(frame, *reference_);
    vpx_ref_frame_t last{VP8_LAST_FRAME, *reference_};
    check(vpx_codec_control(&context_, VP8_SET_REFERENCE, &last));
  }

 protected:
  // The decoder takes a reference only in the size of its own buffers.
  explicit Codec(const Format& format) : reference_(make_image(format, reference_block_size)) {}

  void check(vpx_codec_err_t code) {
    if (code != VPX_CODEC_OK) {
      throw std::runtime_error(std::string("libvpx: ") + vpx_codec_err_to_string(code));
    }
  }

  vpx_codec_ctx_t context_{};

 private:
  Image reference_;
};

class Encoder final : public Codec<StockEncoder> {
 public:
  Encoder(const Format& format, int quantizer) : Codec(format), source_(make_image(format, 1)) {
    vpx_codec_enc_cfg_t config;
    check(vpx_codec_enc_config_default(vpx_codec_vp9_cx(), &config, 0));
    set_low_delay(config, format, quantizer);
    config.rc_end_usage = VPX_Q;
    const bool high_bit_depth = format.bit_depth > 8;
    config.g_profile = high_bit_depth ? 2 : 0;  // profile 2 is 4:2:0 of over 8 bits
    check(vpx_codec_enc_init(&context_, vpx_codec_vp9_cx(), &config,
                             high_bit_depth ? VPX_CODEC_USE_HIGHBITDEPTH : 0));
    check(vpx_codec_control(&context_, VP8E_SET_CPUUSED, speed));
    check(vpx_codec_control(&context_, VP8E_SET_CQ_LEVEL, static_cast<unsigned>(quantizer)));
  }

  Bytes encode(const Frame& source, Frame& decoded) override {
    to_image(source, *source_);
    check(vpx_codec_encode(&context_, source_.get(), frame_count_, /*duration=*/1, /*flags=*/0,
                           VPX_DL_GOOD_QUALITY));
    ++frame_count_;
    Bytes bytes;
    vpx_codec_iter_t next = nullptr;
    while (const vpx_codec_cx_pkt_t* packet = vpx_codec_get_cx_data(&context_, &next)) {
      if (packet->kind != VPX_CODEC_CX_FRAME_PKT) continue;
      const auto* data = static_cast<const std::uint8_t*>(packet->data.frame.buf);
      bytes.insert(bytes.end(), data, data + packet->data.frame.sz);
    }
    decoded = from_image(vpx_codec_get_preview_frame(&context_), source.format);
    return bytes;
  }

 private:
  Image source_;
  vpx_codec_pts_t frame_count_ = 0;
};

class Decoder final : public Codec<StockDecoder> {
 public:
  explicit Decoder(const Format& format) : Codec(format), format_(format) {
    check(vpx_codec_dec_init(&context_, vpx_codec_vp9_dx(), nullptr, 0));
  }

  Frame decode(const Bytes& packet) override {
    const auto size = static_cast<unsigned>(packet.size());
    vpx_codec_stream_info_t info{};
    info.sz = sizeof info;
    // If the packet is damaged, decoding it will say so.
    vpx_codec_peek_stream_info(vpx_codec_vp9_dx(), packet.data(), size, &info);
    check_stated_size(info, format_);
    // A key frame has fixed probabilities, and spends over half a bit on each block of 64x64.
    constexpr unsigned most_pixels_per_byte = 16 * 64 * 64;
    if (info.is_kf != 0 && size < info.w * info.h / most_pixels_per_byte) {
      throw std::runtime_error("a packet has too little data for its picture");
    }
    check(vpx_codec_decode(&context_, packet.data(), size, nullptr, 0));
    vpx_codec_iter_t next = nullptr;
    return from_image(vpx_codec_get_frame(&context_, &next), format_);
  }

 private:
  Format format_;
};

}  // namespace host::vp9
