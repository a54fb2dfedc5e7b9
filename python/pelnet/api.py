"""The names that `import pelnet` offers."""

from pelnet._native import core
from pelnet.depth_codec import DepthCodec, DepthInfo
from pelnet.export import to_module, to_onnx
from pelnet.metrics import bd_quality, bd_rate, iv_psnr, ms_ssim, psnr, s_psnr, ws_psnr
from pelnet.models import Model, shipped_models
from pelnet.network import Network, Port, SaturationWarning
from pelnet.tools import (
    AtlasFilter,
    DepthPredictor,
    FrameInterpolator,
    ImageCodec,
    LoopFilter,
    Neighbours,
    Padder,
    apply_filter_strength,
    choose_filter_strength,
    estimate_virtual_gain,
    filter_qp,
    predict_geometric,
    predict_vvc_intra,
    reference_lists,
    search_geometric,
)
from pelnet.video import VideoFilter
from pelnet.y4m import Video, read_y4m, write_y4m

Error = core.Error
best_isa = core.best_isa
request_amx = core.request_amx
__version__ = core.version

__all__ = [
    "AtlasFilter",
    "DepthCodec",
    "DepthInfo",
    "DepthPredictor",
    "Error",
    "FrameInterpolator",
    "ImageCodec",
    "LoopFilter",
    "Model",
    "Neighbours",
    "Network",
    "Padder",
    "Port",
    "SaturationWarning",
    "Video",
    "VideoFilter",
    "__version__",
    "apply_filter_strength",
    "bd_quality",
    "bd_rate",
    "best_isa",
    "choose_filter_strength",
    "estimate_virtual_gain",
    "filter_qp",
    "iv_psnr",
    "ms_ssim",
    "predict_geometric",
    "predict_vvc_intra",
    "psnr",
    "read_y4m",
    "reference_lists",
    "request_amx",
    "s_psnr",
    "search_geometric",
    "shipped_models",
    "to_module",
    "to_onnx",
    "write_y4m",
    "ws_psnr",
]
