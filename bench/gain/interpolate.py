"""Drops every other frame of the test clips and measures how well each method brings it back."""

import argparse
import itertools
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

import pelnet
from pelnet._native import core
from shared import common

EARLIER_MODELS = ("interpolate", "interpolate_v2")
MINTERPOLATE = "minterpolate=fps=50:mc_mode=aobmc:me_mode=bidir:vsbmc=1:scd=none"


def aligned_average(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Along the best of the tool's own hypotheses."""
    height, width = first.shape
    pairs = np.zeros((4, height + 16, width + 16, 2), np.int16)
    vectors = np.zeros((3, height // 8, width // 8, 2), np.int32)
    core.training.align(first.astype(np.uint8), second.astype(np.uint8), False, pairs, vectors)
    return np.asarray(np.rint(pairs[0, 8:-8, 8:-8].mean(2) / 64 + 128).clip(0, 255))


def print_cuts(clips: list[Path], model: str) -> None:
    """A cut gives a copy of the first picture."""
    tool = pelnet.FrameInterpolator(model)

    def cuts(pairs: list[tuple[np.ndarray, np.ndarray]]) -> str:
        differing = [(a, b) for a, b in pairs if (a != b).any()]
        return (
            f"{sum(np.array_equal(tool.apply(a, b), a) for a, b in differing)} of {len(differing)}"
        )

    photos = [
        np.asarray(Image.open(p).convert("L")) for p in common.data_dir().glob("photos/test/*")
    ]
    photos = [np.ascontiguousarray(p if p.shape[0] < p.shape[1] else p.T) for p in photos]
    for divisor in (1, 4):
        pairs = list(itertools.combinations([photo // divisor for photo in photos], 2))
        print(f"Cuts found between photos at 1/{divisor} of the contrast: {cuts(pairs)}")
    videos = [
        [f[0].astype(np.uint8) for f in common.read_y4m(common.to_y4m(c, multiple=2)).frames]
        for c in clips
    ]
    for gap in (1, 2):
        pairs = [pair for frames in videos for pair in zip(frames, frames[gap:], strict=False)]
        print(f"Frames {gap} apart that are taken for a cut: {cuts(pairs)}")


def print_generations(clips: list[Path], model: str) -> None:
    """Interpolates every frame from its neighbours, with `model` and each earlier generation."""
    tools = [pelnet.FrameInterpolator(name) for name in (*EARLIER_MODELS, model)]
    print(f"| Clip | {' | '.join(EARLIER_MODELS)} | {model} | Worst frame | Over 1 dB behind |")
    print("|---" * (len(tools) + 3) + "|")
    for clip in clips:
        video = common.read_y4m(common.to_y4m(clip, multiple=2))
        frames = [frame[0].astype(np.uint8) for frame in video.frames]
        scores = np.array(
            [
                [common.psnr(truth, tool.apply(first, second)) for tool in tools]
                for first, truth, second in zip(frames, frames[1:], frames[2:], strict=False)
            ]
        )
        leads = scores[:, -1] - scores[:, :-1].max(1)
        means = " | ".join(f"{mean:.2f}" for mean in scores.mean(0))
        behind = f"{(leads < -1).sum()} of {len(leads)}"
        print(f"| {clip.stem} | {means} | {leads.min():+.2f} | {behind} |")


def measure(clip: Path, folder: Path, model: str) -> list[float]:
    """Luma PSNR of two averages, FFmpeg and pelnet; then the last two's ms for a new frame."""
    frames = common.read_y4m(common.to_y4m(clip, multiple=2)).frames
    frames = frames[: len(frames) - 1 + len(frames) % 2]
    kept, half, out = frames[::2], folder / "half.y4m", folder / "out.y4m"
    # minterpolate makes nothing between the last two frames that it gets.
    common.write_y4m(half, common.Video([*kept, kept[-1]]))
    pairs = [(a[0], b[0]) for a, b in itertools.pairwise(kept)]
    middles = [
        [(a.astype(np.int32) + b + 1) // 2 for a, b in pairs],
        [aligned_average(*p) for p in pairs],
    ]
    times = []
    for program, arguments in (
        (common.ffmpeg, ["-filter_threads", 1, "-i", half, "-vf", MINTERPOLATE, out]),
        (common.pelnet, ["interpolate", half, "-o", out, "--model", model]),
    ):
        start = time.perf_counter()
        program(*arguments)
        times.append(1000 * (time.perf_counter() - start) / len(kept))
        middles.append([frame[0] for frame in common.read_y4m(out).frames[1 : len(frames) : 2]])
    scores = [
        [common.psnr(truth[0], made) for truth, made in zip(frames[1::2], run, strict=True)]
        for run in middles
    ]
    return [*np.mean(scores, 1), *times]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", type=Path)
    parser.add_argument("--model", default=common.default_model("interpolate"))
    parser.add_argument("--cuts", action="store_true", help="count cuts instead")
    parser.add_argument(
        "--generations", action="store_true", help="compare each frame with the earlier models"
    )
    arguments = parser.parse_args()
    clips = arguments.clips or sorted(common.data_dir().glob("video/test/*.mkv"))
    if arguments.cuts:
        return print_cuts(clips, arguments.model)
    if arguments.generations:
        return print_generations(clips, arguments.model)
    with tempfile.TemporaryDirectory() as folder:
        rows = {clip.stem: measure(clip, Path(folder), arguments.model) for clip in clips}
    rows["mean"] = list(np.mean(list(rows.values()), 0))
    print("| Clip | Average | Aligned | minterpolate | pelnet | minterpolate, ms | pelnet, ms |")
    print("|---" * 7 + "|")
    for name, row in rows.items():
        print(
            f"| {name} | "
            + " | ".join([f"{v:.2f}" for v in row[:4]] + [f"{v:.0f}" for v in row[4:]])
            + " |"
        )
