#pragma once

#include "codec/samples.hpp"

namespace pelnet {
class VvcIntra;
}

namespace pelnet::codec {

/// VvcIntra::predict, compiled once and for the processor at hand.
Status predict_vvc(const VvcIntra& intra, int mode, const View& out);

}  // namespace pelnet::codec
