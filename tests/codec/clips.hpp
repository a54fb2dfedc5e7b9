// Small clips, and their way through the codec.
#pragma once

#include "codec/codec.hpp"
#include "support/support.hpp"

namespace test {

using pelnet::codec::Bytes;
using pelnet::codec::Header;
using pelnet::codec::Models;

/// Every sample of each picture, plane after plane.
using Clip = std::vector<std::vector<std::uint16_t>>;

Header header_of(int width, int height, int bit_depth = 8, bool chroma = false, int qp = 32);

/// A disc and a wedge that drift over a rippled slope. Values stay within 1..peak.
Clip scene(const Header& header, int pictures, int peak = 0);

struct Coded {
  Bytes stream;
  Clip reconstruction;
  int areas[7] = {};  ///< by Prediction
  int filtered = 0;

  int area(pelnet::codec::Prediction prediction) const { return areas[int(prediction)]; }
};

Coded encode(const Header& header, const Clip& clip, const Models& models = {},
             const pelnet::Context& context = {});
pelnet::Result<Clip> decode(const Bytes& stream, const Models& models = {},
                            const pelnet::Context& context = {});

/// Encodes, and checks that the decoder gives the encoder's reconstruction.
Coded round_trip(const Header& header, const Clip& clip, const Models& models = {});

double rms_error(const Clip& a, const Clip& b);

}  // namespace test
