#include "command/encode_report.hpp"

#include <algorithm>
#include <cmath>

#include "command/io/failure.hpp"
#include "pelnet/metrics/psnr.hpp"

namespace pelnet::cli {
namespace {

// These two are in the order of codec::Prediction. A tint is RGB.
constexpr const char* share_names[] = {"planar_dc", "angular", "geometric", "attention",
                                       "inter",     "virtual", "palette",   "filter"};
constexpr int tints[][3] = {{160, 160, 160}, {60, 120, 255}, {0, 220, 80},  {255, 60, 40},
                            {230, 200, 40},  {220, 60, 230}, {40, 220, 220}};
constexpr const char* plane_names[] = {"y", "cb", "cr"};

}  // namespace

void EncodeReport::add(const codec::EncodedPicture& picture) {
  ++pictures_;
  for (int p = 0; p < planes(); ++p) {
    const double mse =
        io::check(distortion(picture.source.planes[p], picture.reconstruction.planes[p])).mse();
    mse_sums_[p] += mse;
    psnrs_[p].add(psnr(mse, header_.bit_depth), header_.width * header_.height, header_.bit_depth);
  }
  for (const codec::BlockReport& block : picture.blocks) {
    const int area = block.area.width * block.area.height;
    areas_[static_cast<int>(block.prediction)] += area;
    if (block.filtered) areas_[filter_share] += area;
  }
}

Json EncodeReport::json() const {
  Json psnrs = Json::object();
  Json mses = Json::object();
  Json shares = Json::object();
  for (int p = 0; p < planes(); ++p) {
    psnrs.set(plane_names[p], mean_psnr(p));
    mses.set(plane_names[p], mse_sums_[p] / pictures_);
  }
  for (int i = 0; i < share_count; ++i) shares.set(share_names[i], areas_[i] / samples());
  return Json::object()
      .set("frames", pictures_)
      .set("bytes", bytes_)
      .set("bits_per_sample", 8 * static_cast<double>(bytes_) / samples())
      .set("psnr", psnrs)
      .set("mse", mses)
      .set("share", shares);
}

void EncodeReport::print(std::FILE* to) const {
  std::fprintf(to, "%d frame%s, %zu bytes, %.4f bits a sample\nPSNR ", pictures_,
               pictures_ == 1 ? "" : "s", bytes_, 8 * static_cast<double>(bytes_) / samples());
  for (int p = 0; p < planes(); ++p) std::fprintf(to, " %s %.2f dB", plane_names[p], mean_psnr(p));
  if (!header_.chroma) std::fprintf(to, " (RMS error %.2f)", std::sqrt(mse_sums_[0] / pictures_));
  std::fputs("\nshare", to);
  const bool shown_if_unused[share_count] = {
      /*planar_dc=*/true, /*angular=*/true,  header_.geometric, header_.attention,
      /*inter=*/false,    /*virtual=*/false, header_.palette,   header_.filter};
  for (int i = 0; i < share_count; ++i) {
    if (shown_if_unused[i] || areas_[i] > 0)
      std::fprintf(to, " %s %.1f %%", share_names[i], 100 * areas_[i] / samples());
  }
  std::fputs("\n", to);
}

io::Frame draw_block_map(const codec::EncodedPicture& picture) {
  const auto& luma = picture.reconstruction.planes[0];
  int brightest = 1;
  for (int y = 0; y < luma.height; ++y) {
    brightest = std::max<int>(brightest, *std::max_element(luma.row(y), luma.row(y) + luma.width));
  }
  io::Frame map({luma.width, luma.height, io::Layout::rgb, 8});
  for (const codec::BlockReport& block : picture.blocks) {
    const Rect& area = block.area;
    for (int c = 0; c < 3; ++c) {
      const int tint = tints[static_cast<int>(block.prediction)][c];
      for (int y = area.y; y < area.y + area.height; ++y) {
        for (int x = area.x; x < area.x + area.width; ++x) {
          const int colour = (luma.at(x, y) * 255 / brightest + tint) / 2;
          const bool on_outline = x == area.x || y == area.y;
          map.planes[c].view().at(x, y) =
              static_cast<std::uint16_t>(on_outline ? colour / 2 : colour);
        }
      }
    }
  }
  return map;
}

}  // namespace pelnet::cli
