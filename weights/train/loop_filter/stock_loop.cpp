// Runs embed-loop's encoder, to collect what a filter in a stock codec's loop is given.
#include <cstdio>

#include "embed/loop/av1.hpp"
#include "embed/loop/strengths.hpp"
#include "embed/loop/vp9.hpp"
#include "pelnet/model/load.hpp"

/// Replaces `count` frames of 8-bit 4:2:0 by their reconstructions before the filter. Returns 0, or
/// 1 after an error.
extern "C" int stock_loop(const char* codec, const char* model, std::uint8_t* frames, int count,
                          int width, int height, int quantizer) try {
  using namespace host;
  const Format format{width, height, 8};
  std::unique_ptr<StockEncoder> encoder;
  if (std::string_view(codec) == "vp9") {  // NOLINT(bugprone-branch-clone): the types differ
    encoder = std::make_unique<vp9::Encoder>(format, quantizer);
  } else {
    encoder = std::make_unique<av1::Encoder>(format, quantizer);
  }
  SignalledFilter filter(value_of(pelnet::load_model(model)), format,
                         value_of(pelnet::filter_qp(pelnet::QuantizerScale::vp9, quantizer)));
  Frame source(format);
  Frame decoded(format);
  for (int i = 0; i < count; ++i) {
    std::copy_n(frames, source.samples.size(), source.samples.begin());
    encoder->encode(source, decoded);
    frames = std::copy(decoded.samples.begin(), decoded.samples.end(), frames);
    filter.encode(source, decoded);
    encoder->replace_reference(decoded);
  }
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
