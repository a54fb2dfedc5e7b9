"""Measures a video filter on the held-out clips, by running the tool itself."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pelnet.modelfile import ModelFile
from pelnet.train.video_host import Host
from shared.pictures import split_420
from video_filter import coded

LEAST_ERROR = 0.02  # With this MSE added, an exact frame has a finite PSNR.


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
