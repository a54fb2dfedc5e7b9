"""The names that `import pelnet` offers."""

from pelnet._native import core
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

Error, request_amx, best_isa, __version__ = (
    core.Error,
    core.request_amx,
    core.best_isa,
    core.version,
)

__all__ = [
    "AtlasFilter",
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
