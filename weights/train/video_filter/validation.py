"""Measures a video filter on the held-out clips, by running the tool itself."""

import argparse
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from pelnet.modelfile import ModelFile
from pelnet.train.video_host import Host
from shared.pictures import split_420
from video_filter import coded

LEAST_ERROR = 0.02  # With this MSE added, an exact frame has a finite PSNR.
HARMLESS_LOSS = 0.05  # dB
LEAST_UNCODED_PSNR = 50  # dB
UNCODED_FRAMES = 7


def frame_gains(
    original: np.ndarray, decoded: np.ndarray, filtered: np.ndarray, floor: float = LEAST_ERROR
) -> np.ndarray:
    """Returns the gain of PSNR in dB, [luma, chroma][frame]. `floor` is added to each MSE."""

    def errors(frames: np.ndarray) -> np.ndarray:
        squares = np.square(frames.astype(np.float32) - original)
        return np.array([plane.mean((1, 2, 3)) + floor for plane in split_420(squares)])

    return np.asarray(10 * np.log10(errors(decoded) / errors(filtered)))


def validate(model: ModelFile, clip_count: int, threads: int) -> str:
    """The filter is told each clip's true QP."""
    host = Host(model)

    def measure(index: int) -> tuple[coded.Pair, np.ndarray]:
        pair = coded.pair(index, held_out=True)
        qps = np.full(len(pair.decoded), pair.true_qp)
        capture = host.run(pair.decoded, host.longest_delay, qps)
        return pair, frame_gains(pair.original, pair.decoded, capture.filtered).mean(1)

    by_kind: dict[str, list[np.ndarray]] = {}
    with ThreadPoolExecutor(threads) as workers:
        for pair, gains in workers.map(measure, range(clip_count)):
            if pair.coding != "none":
                by_kind.setdefault(pair.kind, []).append(gains)
    found = {kind: np.array(values) for kind, values in sorted(by_kind.items())}
    parts = [f"{kind} {g[:, 0].mean():.3f} ({g[:, 0].min():.2f})" for kind, g in found.items()]
    return f"{', '.join(parts)}, chroma {np.concatenate(list(found.values()))[:, 1].mean():.3f}"


def count_harm(model: ModelFile, clip_count: int) -> list[str]:
    """Returns a line for each way in which the filter can harm a clip."""
    host = Host(model)
    gains: dict[str, list[np.ndarray]] = {"the true QP": [], "no QP": []}
    uncoded_psnrs = []
    for index in range(clip_count):
        pair = coded.pair(index, held_out=True)
        original = pair.original[:UNCODED_FRAMES]
        change = host.run(original, host.longest_delay).filtered.astype(np.float32) - original
        luma_error = np.square(split_420(change)[0]).mean()
        uncoded_psnrs.append(10 * np.log10(255**2 / luma_error) if luma_error else np.inf)
        if pair.coding == "none":
            continue

        true_qps = np.full(len(pair.decoded), pair.true_qp)
        for told, qps in ("the true QP", true_qps), ("no QP", None):
            filtered = host.run(pair.decoded, host.longest_delay, qps).filtered
            gains[told].append(frame_gains(pair.original, pair.decoded, filtered).mean(1))

    lines = []
    for told, values in gains.items():
        for component, each in zip(("luma", "chroma"), np.transpose(values), strict=True):
            lines.append(
                f"{np.sum(each < -HARMLESS_LOSS)} lose over {HARMLESS_LOSS} dB of {component} "
                f"with {told}; the least gain is {each.min():.2f} dB"
            )
    harmed = np.sum(np.array(uncoded_psnrs) < LEAST_UNCODED_PSNR)
    least = min(uncoded_psnrs)
    return [*lines, f"{harmed} come out below {LEAST_UNCODED_PSNR} dB uncoded; least {least:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description="Counts the held-out clips that a filter harms.")
    parser.add_argument("model", type=Path, help="a video filter's weights file")
    parser.add_argument("--clips", type=int, default=200, help="how many held-out clips to use")
    arguments = parser.parse_args()
    print(*count_harm(ModelFile.read(arguments.model), arguments.clips), sep="\n")
