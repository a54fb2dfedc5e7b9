// The adapter for stock libaom. It has eight reference slots, and chooses for itself which of them
// get the picture just coded.
#pragma once

#include <aom/aom_decoder.h>
#include <aom/aom_encoder.h>
#include <aom/aomcx.h>
#include <aom/aomdx.h>

#include <memory>
#include <string>

#include "stock.hpp"

namespace host::av1 {

static_assert(AOM_IMG_FMT_HIGHBITDEPTH == high_bit_depth_flag);
inline constexpr int speed = 5;  // the encoder's cpu-used
inline constexpr int reference_slots = 8;

using Image = std::unique_ptr<aom_image_t, void (*)(aom_image_t*)>;

/// A reference must be laid out like the library's own, in whole blocks and with a border.
inline Image make_image(const Format& format) {
  constexpr unsigned border = 64;
  const aom_img_fmt_t layout = format.bit_depth > 8 ? AOM_IMG_FMT_I42016 : AOM_IMG_FMT_I420;
  Image image(aom_img_alloc_with_border(nullptr, layout, static_cast<unsigned>(format.width),
                                        static_cast<unsigned>(format.height), row_alignment,
                                        reference_block_size, border),
              aom_img_free);
  if (!image) throw std::bad_alloc();
  return image;
}

/// What encoder and decoder share. `Base` is StockEncoder or StockDecoder.
template <class Base>
class Codec : public Base {
 public:
  ~Codec() override { aom_codec_destroy(&context_); }

  void replace_reference(const Frame& frame) override {
    const aom_image_t newest = newest_picture();
    for (int slot = 0; slot < reference_slots; ++slot) {
      av1_ref_frame_t reference{slot, 0, {}};
      const bool in_use =
          aom_codec_control(&context_, AV1_GET_REFERENCE, &reference) == AOM_CODEC_OK;
      if (!in_use || reference.img.planes[0] != newest.planes[0]) continue;
      to_image(frame, *image_);
      reference.img = *image_;
      // Any further slots that hold the picture share this buffer.
      check(aom_codec_control(&context_, AV1_SET_REFERENCE, &reference));
      return;
    }
  }

 protected:
  explicit Codec(const Format& format) : image_(make_image(format)) {}

  void check(aom_codec_err_t code) {
    if (code != AOM_CODEC_OK) {
      throw std::runtime_error(std::string("libaom: ") + aom_codec_err_to_string(code));
    }
  }

  aom_image_t newest_picture() {
    aom_image_t image{};
    check(aom_codec_control(&context_, AV1_GET_NEW_FRAME_IMAGE, &image));
    return image;
  }

  aom_codec_ctx_t context_{};
  Image image_;  ///< carries both the source and a replaced reference
};

class Encoder final : public Codec<StockEncoder> {
 public:
  Encoder(const Format& format, int quantizer) : Codec(format) {
    aom_codec_enc_cfg_t config;
    check(aom_codec_enc_config_default(aom_codec_av1_cx(), &config, AOM_USAGE_GOOD_QUALITY));
    set_low_delay(config, format, quantizer);
    config.rc_end_usage = AOM_Q;
    check(aom_codec_enc_init(&context_, aom_codec_av1_cx(), &config,
                             format.bit_depth > 8 ? AOM_CODEC_USE_HIGHBITDEPTH : 0));
    check(aom_codec_control(&context_, AOME_SET_CPUUSED, speed));
    check(aom_codec_control(&context_, AOME_SET_CQ_LEVEL, quantizer));
  }

  Bytes encode(const Frame& source, Frame& decoded) override {
    to_image(source, *image_);
    check(aom_codec_encode(&context_, image_.get(), frame_count_, /*duration=*/1, /*flags=*/0));
    ++frame_count_;
    Bytes bytes;
    aom_codec_iter_t next = nullptr;
    while (const aom_codec_cx_pkt_t* packet = aom_codec_get_cx_data(&context_, &next)) {
      if (packet->kind != AOM_CODEC_CX_FRAME_PKT) continue;
      const auto* data = static_cast<const std::uint8_t*>(packet->data.frame.buf);
      bytes.insert(bytes.end(), data, data + packet->data.frame.sz);
    }
    const aom_image_t newest = newest_picture();
    decoded = from_image(&newest, source.format);
    return bytes;
  }

 private:
  aom_codec_pts_t frame_count_ = 0;
};

class Decoder final : public Codec<StockDecoder> {
 public:
  explicit Decoder(const Format& format) : Codec(format), format_(format) {
    aom_codec_dec_cfg_t config{};
    config.allow_lowbitdepth = 1;  // otherwise its references have 16 bits at any bit depth
    check(aom_codec_dec_init(&context_, aom_codec_av1_dx(), &config, 0));
  }

  Frame decode(const Bytes& packet) override {
    aom_codec_stream_info_t info{};
    // If the packet is damaged, decoding it will say so.
    aom_codec_peek_stream_info(aom_codec_av1_dx(), packet.data(), packet.size(), &info);
    check_stated_size(info, format_);
    check(aom_codec_decode(&context_, packet.data(), packet.size(), nullptr));
    aom_codec_iter_t next = nullptr;
    return from_image(aom_codec_get_frame(&context_, &next), format_);
  }

 private:
  Format format_;
};

}  // namespace host::av1
