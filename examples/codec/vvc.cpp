#include "codec/vvc.hpp"

#include "codec/hot.hpp"
#include "pelnet/tools/vvc_intra.hpp"

namespace pelnet::codec {

PELNET_CODEC_HOT Status predict_vvc(const VvcIntra& intra, int mode, const View& out) {
  return intra.predict(out, mode);
}

}  // namespace pelnet::codec
