"""The names that `import pelnet` offers."""

from pelnet._native import core
from pelnet.depth_codec import DepthCodec, DepthInfo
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
    "VideoFilter",
    "__version__",
    "apply_filter_strength",
    "best_isa",
    "choose_filter_strength",
    "estimate_virtual_gain",
    "filter_qp",
    "predict_geometric",
    "predict_vvc_intra",
    "reference_lists",
    "request_amx",
    "search_geometric",
    "shipped_models",
]
