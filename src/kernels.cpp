// Every kernel table that pelnet::dispatch holds, for the level that PELNET_LIBRARY_LEVEL names.
// They are null for a level of another family of processors.
#include "pelnet/engine/operators.hpp"
#include "pelnet/kernels/convolve.hpp"
#include "pelnet/kernels/dense.hpp"
#include "pelnet/kernels/depthwise.hpp"
#include "pelnet/kernels/divisive.hpp"
#include "pelnet/kernels/float_math.hpp"
#include "pelnet/kernels/lines.hpp"
#include "pelnet/kernels/matmul.hpp"
#include "pelnet/kernels/normalized.hpp"
#include "pelnet/kernels/peak.hpp"
#include "pelnet/kernels/pointwise.hpp"
#include "pelnet/kernels/ports.hpp"
#include "pelnet/kernels/rows.hpp"
#include "pelnet/kernels/table.hpp"
#include "pelnet/kernels/tiles.hpp"
#include "pelnet/tools/depth_codec/kernels/band.hpp"
#include "pelnet/tools/depth_intra/kernels/fields.hpp"
#include "pelnet/tools/depth_intra/kernels/sigmoid.hpp"
#include "pelnet/tools/depth_intra/kernels/softmax.hpp"
#include "pelnet/tools/image_codec/kernels/sparse.hpp"
#include "pelnet/tools/interpolate/kernels/fusion.hpp"
#include "pelnet/tools/interpolate/kernels/matching.hpp"
#include "pelnet/tools/interpolate/kernels/separable.hpp"
#include "pelnet/tools/padder/kernels/pursuit.hpp"
#include "pelnet/tools/video_filter/kernels/features.hpp"
#include "pelnet/tools/video_filter/kernels/motion.hpp"

namespace pelnet::detail {

// NOLINTNEXTLINE(bugprone-macro-parentheses)
#define PELNET_COMPILE(Table) \
  template const Table* compiled_table<Table, PELNET_LIBRARY_LEVEL::Level>()
PELNET_COMPILE(ConvKernels<Sample::f32>);
PELNET_COMPILE(ConvKernels<Sample::i16>);
PELNET_COMPILE(ConvKernels<Sample::u8>);
PELNET_COMPILE(DenseKernels);
PELNET_COMPILE(DepthwiseKernels);
PELNET_COMPILE(FieldKernels);
PELNET_COMPILE(FloatKernels);
PELNET_COMPILE(FusionKernels);
PELNET_COMPILE(GdnKernels);
PELNET_COMPILE(LineKernels);
PELNET_COMPILE(MatchKernels);
PELNET_COMPILE(MatmulKernels);
PELNET_COMPILE(NoKernels);
PELNET_COMPILE(NormalizedKernels);
PELNET_COMPILE(PeakKernels);
PELNET_COMPILE(PointwiseKernels);
PELNET_COMPILE(PortKernels);
PELNET_COMPILE(PursuitKernels);
PELNET_COMPILE(RowKernels);
PELNET_COMPILE(SeparableKernels);
PELNET_COMPILE(SigmoidKernels);
PELNET_COMPILE(SoftmaxKernels);
PELNET_COMPILE(SparseKernels);
PELNET_COMPILE(TileKernels);
PELNET_COMPILE(operators::Table);
PELNET_COMPILE(pld::BandKernels);
PELNET_COMPILE(video::FeatureKernels);
PELNET_COMPILE(video::MotionKernels);

}  // namespace pelnet::detail
