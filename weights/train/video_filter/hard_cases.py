"""Changes a source clip into one of the rare kinds that a filter tends to harm.

Each function takes and returns 4:2:0 frames as floats, laid out as a raw file holds them. It may
overwrite those that it takes.
"""

from collections.abc import Callable

import numpy as np

from shared.common import log_uniform
from shared.pictures import split_420

Change = Callable[[np.ndarray, np.random.Generator], np.ndarray]
NEUTRAL_CHROMA = 128


def with_white_noise(frames: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A fine QP keeps such noise, and then it must not be smoothed."""
    noise = random.standard_normal(frames.shape, np.float32) * log_uniform(random, 1.5, 10)
    split_420(noise)[1][:] *= random.choice([1, 1, 0.4])
    return frames + noise


def with_quick_fade(frames: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Fades in or out. The neighbouring frames then match well, but have another contrast."""
    shown = np.linspace(1, random.uniform(0, 0.4), len(frames))[:: random.choice([1, -1])]
    ground = np.full_like(frames, NEUTRAL_CHROMA)
    split_420(ground)[0][:] = random.choice([16, 235, frames.mean(), frames.mean()])
    return np.asarray(ground + (frames - ground) * shown[:, None, None])


def with_sharp_chroma(frames: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Chroma gets fine detail, as if subsampled without a low-pass. All planes get some noise."""
    luma, chroma = split_420(frames)
    detail = luma[..., ::2, ::2] - luma.mean()
    # The sine of the luma has the luma's edges, but not its values.
    for plane in range(2):
        phase = detail[:, 0] / log_uniform(random, 10, 60) + random.uniform(0, 2 * np.pi)
        chroma[:, plane] += log_uniform(random, 4, 25) * np.sin(phase)
    return frames + random.standard_normal(frames.shape, np.float32) * random.uniform(0, 1.5)


# Each change, and the lowest and highest QP at which it is coded.
CASES: list[tuple[Change, int, int]] = [
    (with_white_noise, 12, 28),
    (with_quick_fade, 14, 46),
    (with_sharp_chroma, 14, 42),
]


def hard_case(frames: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, int]:
    """Returns the changed 8-bit frames, and a QP for them."""
    change, lowest_qp, highest_qp = CASES[random.integers(len(CASES))]
    changed = change(frames.astype(np.float32), random)
    qp = int(random.integers(lowest_qp, highest_qp + 1))
    return np.rint(changed).clip(0, 255).astype(np.uint8), qp
