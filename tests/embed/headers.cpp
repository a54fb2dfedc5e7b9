// The headers alone: no library, exceptions or RTTI.
#include <cstdio>

#include "pelnet/pelnet.hpp"

using namespace pelnet;

namespace {

Status run() {
  std::uint8_t edge[16 * 16], out[16 * 16];
  for (int i = 0; i < 16 * 16; ++i) edge[i] = i % 16 < 12 ? 50 : 200;
  const Plane<const std::uint8_t> picture{edge, 16, 16, 16};
  const Plane<std::uint8_t> result{out, 16, 16, 16};
  PELNET_TRY_VALUE(depth_model, load_model("weights/depth_published_8.safetensors"));
  PELNET_TRY_VALUE(filter_model, load_model("weights/loop_filter_fast.safetensors"));
  PELNET_TRY_VALUE(predictor, DepthPredictor::create(depth_model));
  PELNET_TRY_VALUE(filter, LoopFilter::create(filter_model));
  std::vector<std::byte> scratch(std::max(predictor.scratch_size(), filter.scratch_size()));
  const auto keeps_edge = [&](int left, int right) {
    return out[left] < 100 && out[right] > 150 ? Status()
                                               : Status(Error::bad_data, "the edge is lost");
  };
  PELNET_TRY(predictor.predict(picture, {8, 8, 8, 8}, {true, true}, 8, result.crop({0, 0, 8, 8}), 0,
                               scratch));
  PELNET_TRY(keeps_edge(0, 7));
  PELNET_TRY(filter.apply<std::uint8_t>({{picture, {}, {}}}, {{result, {}, {}}}, 32, scratch));
  return keeps_edge(7, 15);
}

}  // namespace

int main() {
  const Status status = run();
  std::puts(status ? "ok" : status.message());
  return status ? 0 : 1;
}
