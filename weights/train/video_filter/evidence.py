"""Makes the estimator's training examples: patches of a clip, and what each QP would gain on it."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from pelnet.train.video_host import MOST_PATCHES, PATCH_POSITIONS, Host
from video_filter import coded
from video_filter.examples import turned
from video_filter.validation import LEAST_ERROR, frame_gains

PATCHES_PER_FRAME = 24
FRAMES_PER_CLIP = 7
PATCHES_PER_CLIP = 96
UNCODED_EVERY = 6  # One clip in this many is also shown as it was before coding.
# One in this many is also shown with less contrast, which must not be taken for a higher QP.
DIMMED_EVERY = 8
# An uncoded clip need only stay above 50 dB. It is judged as if it had this MSE to begin with.
# Judged as exact, it would make the estimator too timid on finely coded clips.
UNCODED_ERROR = 6.0
# The filter is tried at these QPs. At the first one it changes nothing.
QP_STEP = 6
TRIED_QPS = np.arange(10, 53, QP_STEP)
LOWEST_QP, HIGHEST_QP = 10, 51
# Once the gain has fallen this many dB below its peak, it is extrapolated to save time.
HOPELESS_FALL = 0.6


@dataclass
class Evidence:
    patches: np.ndarray
    """[patch][row][column][channel]"""
    gains: np.ndarray
    """The filter's luma gain in dB, at each of TRIED_QPS."""
    equivalent_qp: float


@dataclass
class Clip:
    key_frame: Evidence
    all_frames: Evidence


def dimmed(pair: coded.Pair, random: np.random.Generator) -> coded.Pair:
    contrast = random.uniform(0.25, 0.8)
    original, decoded = (
        np.rint(128 + (frames - np.float32(128)) * contrast).astype(np.uint8)
        for frames in (pair.original, pair.decoded)
    )
    qp = pair.uncalibrated_qp + 6 * np.log2(contrast)  # The step doubles every 6 QPs.
    return replace(pair, original=original, decoded=decoded, uncalibrated_qp=qp)


def gains_at_tried_qps(host: Host, original: np.ndarray, decoded: np.ndarray) -> np.ndarray:
    """Returns the luma gain in dB, [tried QP][frame]."""
    floor = UNCODED_ERROR if np.array_equal(original, decoded) else LEAST_ERROR
    gains = np.zeros((len(TRIED_QPS), len(decoded)))
    for index, qp in enumerate(TRIED_QPS[1:], 1):
        means = gains[:index].mean(1)
        if means[-1] < means.max() - HOPELESS_FALL:
            gains[index] = 2 * gains[index - 1] - gains[index - 2]
            continue
        filtered = host.run(decoded, host.longest_delay, np.full(len(decoded), qp)).filtered
        gains[index] = frame_gains(original, decoded, filtered, floor)[0]
    return gains


def collect(host: Host, pair: coded.Pair, random: np.random.Generator) -> Clip | None:
    """Returns None for a clip that is flat, and so has no patches."""
    original, decoded = (frames[:FRAMES_PER_CLIP] for frames in turned(pair, random))
    capture = host.run(decoded, 0, patches=True)
    blocks = capture.needs_network.sum((1, 2), dtype=int)
    counts = np.minimum((blocks + 3) // 4, PATCHES_PER_FRAME)
    counts[0] = min((blocks[0] + 3) // 4, MOST_PATCHES)
    if not counts[0]:
        return None
    shape = (len(counts), PATCH_POSITIONS, MOST_PATCHES, PATCH_POSITIONS, -1)
    patches = capture.patches.reshape(shape).swapaxes(1, 2)
    gains = gains_at_tried_qps(host, original, decoded)
    equivalent_qp = float(np.clip(pair.equivalent_qp, LOWEST_QP, HIGHEST_QP))

    def evidence(frames: int) -> Evidence:
        written = np.argwhere(np.arange(MOST_PATCHES) < counts[:frames, None])
        wanted = np.arange(PATCHES_PER_CLIP)
        chosen = random.permutation(written)[wanted % len(written)]
        mean_gains = gains[:, :frames].mean(1)
        return Evidence(patches[chosen[:, 0], chosen[:, 1]], mean_gains, equivalent_qp)

    return Clip(evidence(1), evidence(len(decoded)))


def gather(host: Host, count: int, held_out: bool, threads: int) -> list[Clip]:
    """Collects the evidence of the first `count` clips, and of some other forms of them."""

    def forms_of(index: int) -> list[Clip | None]:
        random = np.random.default_rng(index)
        pair = coded.pair(index, held_out)
        pair = replace(
            pair, original=pair.original[:FRAMES_PER_CLIP], decoded=pair.decoded[:FRAMES_PER_CLIP]
        )
        forms = [pair]
        if index % UNCODED_EVERY == 0:
            forms.append(replace(pair, decoded=pair.original, uncalibrated_qp=coded.LOWEST_QP))
        if index % DIMMED_EVERY == 0:
            forms.append(dimmed(pair, random))
        return [collect(host, form, random) for form in forms]

    with ThreadPoolExecutor(threads) as workers:
        return [clip for forms in workers.map(forms_of, range(count)) for clip in forms if clip]
