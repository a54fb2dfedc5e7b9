"""Drops every other frame of the test clips and measures how well each method brings it back."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from shared import common

MINTERPOLATE = "minterpolate=fps=50:mc_mode=aobmc:me_mode=bidir:vsbmc=1:scd=none"


def measure(clip: Path, folder: Path, model: str) -> list[float]:
    """Luma PSNR of the average, FFmpeg and pelnet; then the last two's milliseconds a new frame."""
    frames = common.read_y4m(common.to_y4m(clip, multiple=2)).frames
    frames = frames[: len(frames) - 1 + len(frames) % 2]
    kept, half, out = frames[::2], folder / "half.y4m", folder / "out.y4m"
    # minterpolate makes nothing between the last two frames that it gets.
    common.write_y4m(half, common.Video([*kept, kept[-1]]))
    middles = [
        [(a[0].astype(np.int32) + b[0] + 1) // 2 for a, b in zip(kept, kept[1:], strict=False)]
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
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        clips = arguments.clips or sorted(common.data_dir().glob("video/test/*.mkv"))
        rows = {clip.stem: measure(clip, Path(folder), arguments.model) for clip in clips}
    rows["mean"] = list(np.mean(list(rows.values()), 0))
    print("| Clip | Average, dB | minterpolate, dB | pelnet, dB | minterpolate, ms | pelnet, ms |")
    print("|---|---|---|---|---|---|")
    for name, row in rows.items():
        print(
            f"| {name} | "
            + " | ".join([f"{v:.2f}" for v in row[:3]] + [f"{v:.0f}" for v in row[3:]])
            + " |"
        )
