from collections.abc import Sequence
from typing import Any

import numpy as np

_Planes = Sequence[np.ndarray]
_Ints = Sequence[int]
_Curve = Sequence[tuple[float, float]]
_Port = tuple[str, list[int], int, int]
_Layer = tuple[str, list[str], dict[str, str], dict[str, list[int]]]

version: str
training: Any

class Error(ValueError): ...

class Model:
    hash: int
    version: int
    faults: list[str]
    def __init__(
        self,
        name: str,
        tool: str,
        attributes: dict[str, int],
        layers: list[_Layer],
        tensors: dict[str, np.ndarray],
        /,
    ) -> None: ...

class Network:
    bit_exact: bool
    inputs: list[_Port]
    outputs: list[_Port]
    def __init__(self, model: Model, /) -> None: ...
    def measure(self, inputs: _Planes, /) -> tuple[list[list[int]], int]: ...
    def run(
        self, inputs: _Planes, outputs: _Planes, threads: int, isa: str, count: bool, /
    ) -> int: ...

class DepthPredictor:
    block_size: int
    candidates: int
    def __init__(self, model: Model, /) -> None: ...
    def predict(
        self, picture: np.ndarray, block: _Ints, around: _Ints, bits: int, out: np.ndarray, /
    ) -> None: ...

depth_header_size: int

def depth_frame_size(data: np.ndarray, /) -> int: ...
def read_depth_info(
    data: np.ndarray, max_pixels: int, /
) -> tuple[int, int, int, int, float, float, int, int, bytes]: ...

class DepthCodec:
    def __init__(self, model: Model, /) -> None: ...
    def encode(
        self,
        map: np.ndarray,
        max_error: int,
        max_relative_error: float,
        step: float,
        bit_depth: int,
        stripes: int,
        metadata: bytes,
        threads: int,
        /,
    ) -> bytes: ...
    def decode(self, data: np.ndarray, out: np.ndarray, threads: int, /) -> None: ...

class VideoFilter:
    useful_delay: int
    def __init__(self, model: Model, /) -> None: ...

class VideoStream:
    qp: int
    def __init__(
        self,
        filter: VideoFilter,
        like: _Planes,
        bits: int,
        high_bits: bool,
        delay: int,
        strength: int,
        trust_qp: bool,
        /,
    ) -> None: ...
    def push(
        self,
        picture: _Planes,
        bits: int,
        qp: int | None,
        map: np.ndarray | None,
        block_size: int,
        out: _Planes,
        threads: int,
        /,
    ) -> bool: ...
    def flush(self, out: _Planes, threads: int, /) -> bool: ...

class LoopFilter:
    def __init__(self, model: Model, /) -> None: ...
    @property
    def reach(self) -> int: ...
    @property
    def block_size(self) -> tuple[int, int]: ...
    @property
    def inputs(self) -> list[tuple[str, bool]]: ...
    def apply(
        self,
        picture: _Planes,
        further: Sequence[tuple[str, _Planes, int, np.ndarray | None, int, int]],
        out: _Planes,
        bits: int,
        region: _Ints | None,
        qp: int,
        threads: int,
        /,
    ) -> None: ...
    def apply_depth(
        self,
        depth: np.ndarray,
        out: np.ndarray,
        region: _Ints | None,
        bits: int,
        qp: int,
        holes: bool,
        threads: int,
        /,
    ) -> None: ...

class FrameInterpolator:
    def __init__(self, model: Model, /) -> None: ...
    def apply(
        self, first: _Planes, second: _Planes, out: _Planes, bits: int, threads: int, /
    ) -> None: ...

class ImageCodec:
    jpeg2000_ratio: int
    qualities: int
    def __init__(self, model: Model, /) -> None: ...
    def with_effort(self, effort: int, /) -> ImageCodec: ...
    def compress(
        self, picture: _Planes, residual: _Planes, quality: int, max_bytes: int, threads: int, /
    ) -> bytes: ...
    def decompress(self, stream: bytes, out: _Planes, threads: int, /) -> None: ...

class Padder:
    @staticmethod
    def plain() -> Padder: ...
    @staticmethod
    def search(standard: int, /) -> Padder: ...
    @staticmethod
    def learned(model: Model, /) -> Padder: ...
    def pad(
        self,
        picture: _Planes,
        mask: np.ndarray,
        previous: _Planes,
        out: _Planes,
        bits: int,
        qp: int,
        threads: int,
        /,
    ) -> None: ...

class AtlasFilter:
    def __init__(self, patches: Model, basic_view: Model | None, /) -> None: ...
    def apply(
        self,
        picture: _Planes,
        occupancy: np.ndarray,
        out: _Planes,
        bits: int,
        basic_view: _Ints | None,
        qp: int,
        threads: int,
        /,
    ) -> None: ...

def psnr(
    reference: np.ndarray, test: np.ndarray, bits: int, mask: np.ndarray | None, /
) -> float: ...
def ms_ssim(reference: np.ndarray, test: np.ndarray, bits: int, /) -> float: ...
def ws_psnr(
    reference: _Planes,
    test: _Planes,
    bits: int,
    plane: int,
    projection: int,
    mask: np.ndarray | None,
    /,
) -> float: ...
def s_psnr(
    reference: _Planes,
    test: _Planes,
    bits: int,
    plane: int,
    projection: int,
    mask: np.ndarray | None,
    /,
) -> float: ...
def iv_psnr(
    reference: _Planes, test: _Planes, bits: int, projection: int | None, mask: np.ndarray | None, /
) -> float: ...
def bd_rate(anchor: _Curve, test: _Curve, /) -> float: ...
def bd_quality(anchor: _Curve, test: _Curve, /) -> float: ...
def request_amx() -> bool: ...
def best_isa() -> str: ...
def predict_vvc_intra(
    picture: np.ndarray, block: _Ints, around: _Ints, bits: int, out: np.ndarray, mode: int, /
) -> None: ...
def predict_geometric(
    picture: np.ndarray,
    block: _Ints,
    around: _Ints,
    bits: int,
    qp: int,
    out: np.ndarray,
    line: _Ints,
    published: bool,
    /,
) -> int: ...
def search_geometric(
    picture: np.ndarray,
    block: _Ints,
    around: _Ints,
    bits: int,
    qp: int,
    source: np.ndarray,
    price: int,
    /,
) -> tuple[int, int, int]: ...
def choose_filter_strength(
    original: np.ndarray, decoded: np.ndarray, filtered: np.ndarray, costs: Sequence[float], /
) -> int: ...
def apply_filter_strength(decoded: np.ndarray, filtered: np.ndarray, strength: int, /) -> None: ...
def filter_qp(scale: int, quantizer: int, bits: int, /) -> int: ...
def reference_lists(
    group: _Ints, position: int, layers: int, both: bool, /
) -> tuple[int, int, list[tuple[int, int]]]: ...
def estimate_virtual_gain(
    original: np.ndarray, past: np.ndarray, future: np.ndarray, middle: np.ndarray, /
) -> float: ...
def read_image_info(stream: bytes, max_pixels: int, /) -> tuple[int, int, int, int, int]: ...
