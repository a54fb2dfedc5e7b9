"""Measures a video filter on the held-out clips, by running the tool itself."""

import numpy as np

from pelnet.modelfile import ModelFile
from shared.pictures import split_420
from video_filter import coded
from video_filter.host import Host


def gains(pair: coded.Pair, filtered: np.ndarray) -> np.ndarray:
    """Returns the mean gain of the frames' luma and chroma PSNR, in dB."""

    def errors(frames: np.ndarray) -> np.ndarray:
        squares = np.square(frames.astype(np.float32) - pair.original)
        return np.array([plane.mean((1, 2, 3)) + 0.02 for plane in split_420(squares)])

    return np.asarray(10 * np.log10(errors(pair.decoded) / errors(filtered)).mean(1))


def validate(model: ModelFile, clip_count: int, delay: int | None = None) -> str:
    """Clips that were coded at a fixed QP are given it, and the others are given none."""
    host, by_kind = Host(model), dict[str, list[np.ndarray]]()
    for pair in (coded.pair(index, held_out=True) for index in range(clip_count)):
        if pair.coding == "none":
            continue
        fixed = pair.coding in coded.AT_A_FIXED_QP
        qps = np.full(len(pair.decoded), pair.nominal_qp) if fixed else None
        lag = model.attributes["later_frames"] if delay is None else delay
        filtered = host.run(pair.decoded, lag, qps).filtered
        by_kind.setdefault(pair.kind, []).append(gains(pair, filtered))
    found = {kind: np.array(values) for kind, values in sorted(by_kind.items())}
    parts = [f"{kind} {g[:, 0].mean():.3f} ({g[:, 0].min():.2f})" for kind, g in found.items()]
    return f"{', '.join(parts)}, chroma {np.concatenate(list(found.values()))[:, 1].mean():.3f}"
