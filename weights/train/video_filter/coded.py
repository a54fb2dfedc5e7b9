"""Codes the source clips with stock encoders, and keeps the pairs in the cache.

Clip number N is the same on every run, so a longer run only adds clips.
"""

import argparse
import itertools
import threading
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import torch
from scipy import fft

from loop_filter.sources import pick
from pelnet.encoders import X264, X265, Encoder, FFmpeg
from shared import common
from shared.encoders import quantizer, round_trip
from shared.pictures import split_420
from video_filter.hard_cases import hard_case
from video_filter.shimmer import with_shimmer
from video_filter.sources import HEIGHT, KINDS, WIDTH, Sources

CLIP_FOLDER = common.CACHE / "video"
CODINGS = {
    "x265_random_access": 0.16,
    "slow_libaom": 0.09,
    "x265_low_delay": 0.1,
    "x265_intra": 0.04,
    "x265_crf": 0.1,
    "x264_crf": 0.15,
    "x264_fixed": 0.04,
    "two_pass": 0.04,
    "vp9": 0.1,
    "av1": 0.1,
    "mpeg2_or_jpeg": 0.04,
    "twice": 0.02,
    "none": 0.02,
}
# In these, the QP that the encoder was given holds for the whole clip.
AT_A_FIXED_QP = ("x265_random_access", "x265_low_delay", "x265_intra", "x264_fixed")
LENGTHS = {9: 0.6, 17: 0.35, 33: 0.05}
# Of each seven clips, one is a hard case and one shimmers.
CYCLE, HARD_CASE, SHIMMERING = 7, 6, 3
ONE_THREAD_X265 = ["-x265-params", "pools=none:frame-threads=1:log-level=error"]

LOWEST_QP, HIGHEST_QP = 8, 54
ROUNDING_OFFSET = 0.2  # of the dead-zone quantiser that equivalent_qp assumes
QP_CALIBRATION = 2.0  # makes the equivalent QP of x265 at a fixed QP that QP, on average


@dataclass(frozen=True)
class Pair:
    """Frames of 8-bit 4:2:0, as a raw file holds them, before and after coding."""

    original: np.ndarray
    decoded: np.ndarray
    kind: str
    coding: str
    nominal_qp: int
    """What the encoder was asked for, roughly, on HEVC's scale."""
    uncalibrated_qp: float

    @property
    def equivalent_qp(self) -> float:
        """The fixed QP at which x265 would leave about as much error in this clip."""
        return self.uncalibrated_qp + QP_CALIBRATION

    @property
    def true_qp(self) -> int:
        """The clip's fixed QP if it has one, and else its equivalent QP."""
        return self.nominal_qp if self.coding in AT_A_FIXED_QP else round(self.equivalent_qp)


def quantiser_error_qp(original: np.ndarray, decoded: np.ndarray) -> float:
    """The QP at which a plain quantiser of 8x8 DCT coefficients has the clip's luma error.

    It describes any codec and any rate control on one scale, as their own QPs do not.
    """
    source, result = (split_420(x)[0][::2, 0].astype(np.float32) for x in (original, decoded))
    error = np.square(source - result).mean()
    blocks = source[::2].reshape(-1, HEIGHT // 8, 8, WIDTH // 8, 8)
    sizes = np.abs(fft.dctn(blocks - 128, axes=(2, 4), norm="ortho")).ravel()[::3]
    qps = np.arange(LOWEST_QP, HIGHEST_QP + 1, 2)
    errors = []
    for step in 2 ** ((qps - 4) / 6):
        kept = np.floor(sizes / step + ROUNDING_OFFSET) * step
        errors.append(np.square(sizes - kept).mean())
    rising = np.maximum.accumulate(errors)
    return float(np.interp(np.log(error + 1e-4), np.log(rising + 1e-4), qps))


def encoder_for(coding: str, qp: int, frames: np.ndarray, random: np.random.Generator) -> Encoder:
    """Draws settings of this kind that give about the quality of `qp`."""
    preset = str(random.choice(["medium", "veryfast", "slow"], p=[0.8, 0.15, 0.05]))
    tune_psnr = random.random() < 0.75
    one_key_frame = ["--keyint", -1, "--no-scenecut"]
    if coding == "x265_random_access":
        pyramid = ["--bframes", random.choice([7, 7, 3]), "--b-adapt", 0, "--b-pyramid"]
        options = [*one_key_frame, *pyramid] if random.random() < 0.75 else []
        return X265(qp, preset, tune_psnr=tune_psnr, options=options)
    if coding == "x265_low_delay":
        return X265(qp, preset, tune_psnr=tune_psnr, options=[*one_key_frame, "--bframes", 0])
    if coding == "x265_intra":
        return X265(qp, preset, intra_only=True, tune_psnr=tune_psnr)
    if coding == "x264_fixed":
        options = ["--bframes", random.choice([0, 3]), "--keyint", random.choice([250, 250, 8, 1])]
        return X264(qp, preset, tune_psnr=tune_psnr, options=options)

    live = ["-tune", "zerolatency"] if random.random() < 0.12 else []
    if coding == "x265_crf":
        return FFmpeg("libx265", ["-crf", qp - 2, "-preset", preset, *live, *ONE_THREAD_X265])
    if coding in ("x264_crf", "twice"):
        return FFmpeg("libx264", ["-crf", qp - 3, "-preset", preset, *live])
    if coding == "two_pass":
        rate = int(25 * frames[0].size * 0.1 * 2 ** ((28 - qp) / 6))
        codec = str(random.choice(["libx264", "libx264", "libvpx-vp9"]))
        return FFmpeg(codec, ["-b:v", rate], two_pass=True)
    if coding == "mpeg2_or_jpeg":
        scale = int(np.clip(2 ** ((qp - 4) / 6) / 2.5, 2, 31))
        if random.random() < 0.35:  # The estimator also serves pictures, which are often JPEGs.
            return FFmpeg("mjpeg", ["-q:v", scale, "-strict", "unofficial", "-pix_fmt", "yuv420p"])
        return FFmpeg("mpeg2video", ["-q:v", scale, "-bf", random.choice([0, 2])])

    quality = ["-b:v", 0, "-crf", min(quantizer(qp) + 6, 63)]
    if coding == "vp9":
        if random.random() < 0.15:
            live = ["-deadline", "realtime", "-cpu-used", "6", "-lag-in-frames", "0"]
            return FFmpeg("libvpx-vp9", [*quality, *live])
        speed = ["-cpu-used", random.integers(1, 4)]
        return FFmpeg("libvpx-vp9", [*quality, *speed], two_pass=random.random() < 0.3)
    if coding == "slow_libaom":
        # At these speeds libaom leaves far less to remove. Its default is 1, which takes too long.
        return FFmpeg("libaom-av1", [*quality, "-cpu-used", random.choice([2, 3, 3])])
    if random.random() < 0.55:
        return FFmpeg("libsvtav1", [*quality, "-preset", 8, "-svtav1-params", "lp=1"])
    return FFmpeg("libaom-av1", [*quality, "-cpu-used", random.choice([5, 6])])


def make_pair(index: int, held_out: bool) -> Pair:
    random = np.random.default_rng([index, held_out])
    kind, coding = pick(KINDS, random), pick(CODINGS, random)
    length = int(random.choice(list(LENGTHS), p=list(LENGTHS.values())))
    qp = int(random.integers(20, 41) if random.random() < 0.7 else random.integers(11, 50))
    original = Sources(held_out, random).clip(kind, length)
    if index % CYCLE == HARD_CASE:
        original, qp = hard_case(original, random)
    if index % CYCLE == SHIMMERING:
        original = with_shimmer(original, random)
    decoded = original
    if coding != "none":
        decoded = round_trip(encoder_for(coding, qp, original, random), original)
    if coding == "twice":
        decoded = round_trip(X264(int(random.integers(14, 26))), decoded)
    return Pair(original, decoded, kind, coding, qp, quantiser_error_qp(original, decoded))


def cached_clips() -> int:
    """Returns the number of the first training clip that is not in the cache."""
    names = {path.stem for path in CLIP_FOLDER.glob("train_*.npz")}
    return next(index for index in itertools.count() if f"train_{index}" not in names)


def pair(index: int, held_out: bool = False) -> Pair:
    """Reads a clip from the cache, and codes it first if it is not there."""
    path = CLIP_FOLDER / f"{'held_out' if held_out else 'train'}_{index}.npz"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        # Two runs or two threads may want the same clip.
        partial = path.with_suffix(f".{threading.get_native_id()}.npz")
        np.savez(partial, **vars(make_pair(index, held_out)))
        partial.replace(path)
    with np.load(path) as saved:
        return Pair(**{key: value if value.ndim else value.item() for key, value in saved.items()})


def describe(index: int, held_out: bool) -> str:
    found = pair(index, held_out)
    qps = f"QP {found.nominal_qp}, equivalent to {found.equivalent_qp:.1f}"
    return f"{index} {found.kind} {found.coding} {qps}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, help="the number of the first clip to code")
    parser.add_argument("end", type=int, help="the number after the last")
    parser.add_argument("--held-out", action="store_true", help="validation clips")
    parser.add_argument("--jobs", type=int, default=1, help="how many clips to code at once")
    arguments = parser.parse_args()
    indices = range(arguments.first, arguments.end)
    with ProcessPoolExecutor(arguments.jobs, None, torch.set_num_threads, (1,)) as workers:
        for line in workers.map(describe, indices, itertools.repeat(arguments.held_out)):
            print(line, flush=True)
