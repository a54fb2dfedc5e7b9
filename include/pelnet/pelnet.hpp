// Everything at once. A tool's own header is enough, and compiles faster.
#pragma once

#include "pelnet/core/version.hpp"
#include "pelnet/entropy/range_coder.hpp"
#include "pelnet/kernels/operators.hpp"
#include "pelnet/metrics/bd_rate.hpp"
#include "pelnet/metrics/ms_ssim.hpp"
#include "pelnet/metrics/psnr.hpp"
#include "pelnet/model/load.hpp"
#include "pelnet/model/network.hpp"
#include "pelnet/model/save.hpp"
#include "pelnet/tools/depth_intra.hpp"
#include "pelnet/tools/geometric_partition.hpp"
#include "pelnet/tools/interpolate.hpp"
#include "pelnet/tools/loop_filter.hpp"
#include "pelnet/tools/reference_lists.hpp"
#include "pelnet/tools/vvc_intra.hpp"
