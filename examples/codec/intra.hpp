// Intra prediction by VVC's modes, by geometric partition and by the depth networks.
#pragma once

#include "codec/slice.hpp"
#include "codec/vvc.hpp"

namespace pelnet {
class GeometricPartition;
}  // namespace pelnet

namespace pelnet::codec {

// The codec's luma modes are planar, DC, and then either VVC's 65 angular modes or H.264's 8.
inline constexpr int planar_mode = 0;
inline constexpr int dc_mode = 1;
inline constexpr int first_angular_mode = 2;

inline int mode_count(const Header& header) {
  return first_angular_mode + (header.h264_directions ? 8 : 65);
}

/// A block has this many most probable modes (MPMs), as in VVC.
inline constexpr int mpm_count = 6;
/// Chroma copies the luma mode, or is planar, DC, horizontal or vertical.
inline constexpr int chroma_mode_count = 5;

// These return VVC's number for a luma mode of the codec, and for a block's chroma mode.
int vvc_mode(const Header& header, int mode);
int vvc_chroma_mode(const Header& header, const Block& block);

/// What encoder and decoder both derive from an intra block's neighbours before its syntax.
struct IntraOptions {
  int mpms[mpm_count];
  int mpm_context;
  int line_count;       ///< how many lines geometric partition offers; maybe 0
  int attention_count;  ///< how many candidates the network offers; maybe 0
  int border_activity;  ///< from 0 to 2: how much the border varies against the quantiser step
};

IntraOptions derive_intra_options(Slice& slice, const Site& site);

/// Gives `intra` the decoded samples around one plane of the block.
void gather_references(Slice& slice, const Site& site, int plane, VvcIntra& intra);

/// Returns the geometric tool, ready to predict the block.
GeometricPartition analyse_geometry(Slice& slice, const Site& site);

/// Predicts one plane of an intra block, other than the luma of a block in palette mode.
void predict_intra(Slice& slice, const Site& site, const Block& block, int plane, const View& out);

}  // namespace pelnet::codec
