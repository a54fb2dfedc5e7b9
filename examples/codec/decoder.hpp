// A form of decoding that collects training data for the learned contexts.
#pragma once

#include "codec/bin_predictor.hpp"
#include "codec/codec.hpp"

namespace pelnet::codec {

/// Decodes a stream without learned contexts, and shows `observer` the features and bins that those
/// contexts would have seen. Its `predict` must return nothing, or the decoder would go astray.
Status decode(const Bytes& stream, const Models& models,
              const std::function<void(const PictureView&)>& sink, const Context& context,
              BinPredictor* observer);

}  // namespace pelnet::codec
