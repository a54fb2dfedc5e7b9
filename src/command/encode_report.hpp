// The report and the block map of `pelnet encode`.
#pragma once

#include <cstdio>

#include "codec/codec.hpp"
#include "command/io/frame.hpp"
#include "command/json.hpp"
#include "command/mean_psnr.hpp"

namespace pelnet::cli {

class EncodeReport {
 public:
  explicit EncodeReport(codec::Header header) : header_(std::move(header)) {}

  void add_bytes(std::size_t count) { bytes_ += count; }
  void add(const codec::EncodedPicture& picture);

  Json json() const;
  void print(std::FILE* to) const;

 private:
  // The report gives the share of each codec::Prediction, and after those the share of the filter.
  static constexpr int filter_share = 7;
  static constexpr int share_count = filter_share + 1;

  double samples() const { return 1.0 * header_.width * header_.height * pictures_; }
  int planes() const { return header_.chroma ? 3 : 1; }
  double mean_psnr(int plane) const { return psnrs_[plane].value(); }

  codec::Header header_;
  std::size_t bytes_ = 0;
  int pictures_ = 0;
  double mse_sums_[3] = {};
  MeanPsnr psnrs_[3];
  double areas_[share_count] = {};  ///< in luma samples
};

/// Draws the reconstruction, tinted by each block's prediction, under the partition's lines.
io::Frame draw_block_map(const codec::EncodedPicture& picture);

}  // namespace pelnet::cli
