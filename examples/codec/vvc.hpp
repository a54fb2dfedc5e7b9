// VVC's intra prediction, compiled once for the whole codec.
#pragma once

#include "codec/samples.hpp"

namespace pelnet {
class VvcIntra;
}

namespace pelnet::codec {

/// Calls VvcIntra::predict, in the copy that suits the processor (hot.hpp).
Status predict_vvc(const VvcIntra& intra, int mode, const View& out);

}  // namespace pelnet::codec
