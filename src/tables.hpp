// Every kernel table that pelnet::dispatch compiles.
#pragma once

#include "pelnet/engine/operators.hpp"
#include "pelnet/kernels/convolve.hpp"
#include "pelnet/kernels/dense.hpp"
#include "pelnet/kernels/divisive.hpp"
#include "pelnet/kernels/fields.hpp"
#include "pelnet/kernels/float_math.hpp"
#include "pelnet/kernels/normalized.hpp"
#include "pelnet/kernels/peak.hpp"
#include "pelnet/kernels/pursuit.hpp"
#include "pelnet/kernels/rows.hpp"
#include "pelnet/kernels/separable.hpp"
#include "pelnet/kernels/sigmoid.hpp"
#include "pelnet/kernels/softmax.hpp"
#include "pelnet/kernels/sparse.hpp"
#include "pelnet/kernels/table.hpp"

#define PELNET_EACH_TABLE(X)  \
  X(ConvKernels<Sample::f32>) \
  X(ConvKernels<Sample::i16>) \
  X(ConvKernels<Sample::u8>)  \
  X(DenseKernels)             \
  X(FieldKernels)             \
  X(FloatKernels)             \
  X(GdnKernels)               \
  X(NormalizedKernels)        \
  X(PeakKernels)              \
  X(PursuitKernels)           \
  X(RowKernels)               \
  X(SeparableKernels)         \
  X(SigmoidKernels)           \
  X(SoftmaxKernels)           \
  X(SparseKernels)            \
  X(operators::Table)

namespace pelnet::detail {

template <class Table, Isa level>
const Table& compiled_table();

}  // namespace pelnet::detail
