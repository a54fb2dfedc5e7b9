"""What the benchmarks share: folders, programs, cached encodes, PSNR and BD-rate."""

import hashlib
import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pelnet import encoders

# The benchmarks take these names from here.
from pelnet.command import run as run
from pelnet.y4m import Frame as Frame
from pelnet.y4m import Plane as Plane
from pelnet.y4m import Video as Video
from pelnet.y4m import read_y4m as read_y4m
from pelnet.y4m import write_y4m as write_y4m

ROOT = Path(__file__).resolve().parents[2]
QPS = (22, 27, 32, 37)
LOSSLESS_PSNR = 100  # It stands in for infinity where one PSNR is subtracted from another.
# x265 then codes one intra frame, and after it hierarchical groups of eight frames.
X265_GROUPS = ("--bframes", 7, "--b-adapt", 0, "--b-pyramid", "--keyint", -1, "--no-scenecut")
ENCODERS: dict[str, type[encoders.ConstantQpEncoder]] = {
    "x265": encoders.X265,
    "x264": encoders.X264,
    "vvenc": encoders.VVenC,
}

Coded = encoders.CodedFile


def data_dir() -> Path:
    folder = Path(os.environ.get("PELNET_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        raise SystemExit(f"no data in {folder}; set PELNET_DATA")
    return folder


def cache_dir() -> Path:
    folder = Path(os.environ.get("PELNET_CACHE", ROOT / "build" / "cache"))
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def default_model(family: str) -> str:
    """Returns the name of the default generation of a family such as "loop_filter"."""
    for name in (ROOT / "weights" / "defaults.txt").read_text().splitlines():
        if re.sub(r"_v\d+$", "", name) == family:
            return name
    return family


def shipped_networks() -> list[str]:
    """Returns the shipped models but for those named depth_*, which the engine does not run."""
    names = sorted(path.stem for path in (ROOT / "weights").glob("*.safetensors"))
    return [name for name in names if not name.startswith("depth_")]


def pelnet_path() -> Path:
    """Returns the command to measure. It is never one that merely happens to be on the PATH."""
    return Path(os.environ.get("PELNET", ROOT / "build" / "release" / "pelnet"))


def pelnet(*arguments: object) -> bytes:
    return run(pelnet_path(), *arguments)


def pelnet_json(*arguments: object) -> Any:
    return json.loads(pelnet(*arguments, "--json"))


def ffmpeg(*arguments: object) -> bytes:
    return run("ffmpeg", "-v", "error", "-y", "-threads", 1, *arguments)


def to_y4m(source: Path, frames: int | None = None, multiple: int = 8) -> Path:
    """Converts any picture or clip to 8-bit 4:2:0, and returns the file in the cache.

    It keeps at most `frames` frames, and crops each side to a multiple of `multiple`.
    """
    key = hashlib.sha256(f"{source.resolve()} {frames} {multiple}".encode()).hexdigest()[:12]
    target = cache_dir() / f"{source.stem}-{key}.y4m"
    if not target.exists():
        crop = f"crop=iw-mod(iw\\,{multiple}):ih-mod(ih\\,{multiple}):0:0"
        frame_limit = ["-frames:v", frames] if frames else []
        unfinished = target.with_suffix(f".{os.getpid()}.y4m")
        ffmpeg("-i", source, "-vf", crop, *frame_limit, "-pix_fmt", "yuv420p", unfinished)
        unfinished.replace(target)
    return target


def encode(
    encoder: str,
    source: Path,
    qp: int,
    *,
    intra: bool = True,
    preset: str = "medium",
    extra: Sequence[object] = (),
) -> Coded:
    """Codes a Y4M file with one of ENCODERS, tuned for PSNR. The result is cached."""
    settings = ENCODERS[encoder](qp, preset, intra_only=intra, options=extra)
    return encoders.encode_cached(settings, source, cache_dir())


def psnr(reference: Plane, test: Plane, bit_depth: int = 8, weights: Plane | None = None) -> float:
    mse = np.average((reference.astype(np.float64) - test) ** 2, weights=weights)
    peak = 2**bit_depth - 1
    return float(10 * np.log10(peak**2 / mse)) if mse > 0 else float("inf")


def mean_psnr(reference: Video, test: Video, plane: int = 0) -> float:
    """Returns the mean of each frame's PSNR, as JVET reports it."""
    pairs = zip(reference.frames, test.frames, strict=True)
    return float(np.mean([psnr(a[plane], b[plane], reference.bit_depth) for a, b in pairs]))


def bd_rate(anchor: Sequence[tuple[float, float]], test: Sequence[tuple[float, float]]) -> float:
    """Returns the Bjøntegaard delta rate in percent. A negative one is a saving.

    Each curve is a list of (rate, quality) points in any order.
    """
    from scipy.interpolate import PchipInterpolator  # SciPy is slow to import.

    def log_rate_by_quality(points: Sequence[tuple[float, float]]) -> PchipInterpolator:
        rate, quality = np.array(sorted(points, key=lambda point: point[1])).T
        return PchipInterpolator(quality, np.log(rate))

    anchor_curve = log_rate_by_quality(anchor)
    test_curve = log_rate_by_quality(test)
    low = max(anchor_curve.x[0], test_curve.x[0])
    high = min(anchor_curve.x[-1], test_curve.x[-1])
    if low >= high:
        raise ValueError("the two curves do not overlap")
    area = test_curve.integrate(low, high) - anchor_curve.integrate(low, high)
    return float(100 * np.expm1(area / (high - low)))
