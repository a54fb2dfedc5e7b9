"""Makes the filter's training examples, by running the tool over a coded clip."""

from dataclasses import dataclass

import numpy as np

from pelnet.train.video_host import Host
from shared.pictures import split_420
from video_filter import coded
from video_filter.validation import frame_gains

# The filter learns to bear errors in its QP, with these standard deviations. A few are large, so
# that it learns to hold back where the picture plainly belies the QP. Many would make it timid.
EXACT_QP_SHARE = 0.75  # of the clips that were coded at a fixed QP
CLIP_QP_NOISE, FRAME_QP_NOISE = 2.5, 1.5
LARGE_QP_NOISE, LARGE_NOISE_SHARE = 7.0, 0.1
LONGEST_DELAY_SHARE = 0.8
# A block's output is repeated while the picture stands still, so it counts up to so many times.
MOST_REPEATS = 6
# A clip that the filter harms, though its QP is about right, is drawn up to so many times as often.
# It takes the full factor from a loss of FULL_HARM dB.
HARMED_FACTOR, FULL_HARM, RIGHT_QP_MARGIN = 5, 0.1, 3


@dataclass
class Frames:
    """Some frames of a clip, as the filter saw them. Each array's first axis is the frame."""

    inputs: np.ndarray
    """[row][column][word], with four of the network's input channels in each 32-bit word."""
    errors: np.ndarray
    """The decoded less the original samples: [row][column][the four luma samples, Cb, Cr]."""
    gains: np.ndarray
    """See Capture.gains."""
    importance: np.ndarray
    """[block row][block column]: for how many frames a block's output lasts; 0 if not computed."""
    qps: np.ndarray
    frame_errors: np.ndarray
    """The mean squared error of luma and of chroma."""
    weights: np.ndarray
    """How often a frame is to be drawn."""


def turned(pair: coded.Pair, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Flips or inverts a clip and its decoded form alike."""
    rows, columns = random.choice([1, -1], 2)
    inverted = random.random() < 0.15

    def turn(frames: np.ndarray) -> np.ndarray:
        planes = [plane[..., ::rows, ::columns] for plane in split_420(frames)]
        width = frames.shape[2]
        result = np.concatenate([plane.reshape(len(frames), -1, width) for plane in planes], 1)
        return 255 - result if inverted else result

    return turn(pair.original), turn(pair.decoded)


def by_position(frames: np.ndarray) -> np.ndarray:
    """Returns [frame][the four luma samples, Cb, Cr][row][column]."""
    luma, chroma = split_420(frames)
    phases = [luma[:, :, y::2, x::2] for y in (0, 1) for x in (0, 1)]
    return np.concatenate([*phases, chroma], 1)


def stated_qps(pair: coded.Pair, random: np.random.Generator) -> np.ndarray:
    """Draws a QP for each frame, as a host would state it or as the estimator would find it."""
    frames = len(pair.decoded)
    if pair.coding in coded.AT_A_FIXED_QP and random.random() < EXACT_QP_SHARE:
        return np.full(frames, pair.nominal_qp)
    # An uncoded clip is only of use at a QP at which the filter runs.
    is_large = pair.coding == "none" or random.random() < LARGE_NOISE_SHARE
    error = random.normal(0, LARGE_QP_NOISE if is_large else CLIP_QP_NOISE)
    qps = np.full(frames, pair.equivalent_qp + (abs(error) if pair.coding == "none" else error))
    if random.random() < 0.4:  # A stream's own QPs also vary from frame to frame.
        qps += random.normal(0, FRAME_QP_NOISE, frames)
    return qps.round().clip(0, 51)


def lifetimes(computed: np.ndarray) -> np.ndarray:
    """For each computed block, counts its own frame and those that follow without computing it."""
    counts = np.ones(computed.shape, np.float32)
    for frame in reversed(range(len(computed) - 1)):
        counts[frame] += counts[frame + 1] * ~computed[frame + 1]
    return np.asarray(np.minimum(counts, MOST_REPEATS) * computed)


def harm_factor(pair: coded.Pair, qps: np.ndarray, decibels: np.ndarray) -> float:
    """How much more often a clip is to be drawn. `decibels` is what frame_gains returns."""
    if qps.mean() > pair.true_qp + RIGHT_QP_MARGIN or pair.coding == "none":
        return 1
    harm = -decibels.mean(1).min()
    return float(np.interp(harm, [0, FULL_HARM], [1, HARMED_FACTOR]))


def capture_frames(
    host: Host, pair: coded.Pair, most_frames: int, random: np.random.Generator
) -> Frames:
    """It returns only frames in which the network ran, and so perhaps none."""
    original, decoded = turned(pair, random)
    delay = host.longest_delay
    if random.random() > LONGEST_DELAY_SHARE:
        delay = int(random.choice([0, 0, delay // 2]))
    qps = stated_qps(pair, random)
    capture = host.run(decoded, delay, qps, inputs=True)

    importance = lifetimes(capture.gains.max(-1) > 0)
    # The key frame is always kept, since in a still scene its output lasts longest.
    order = np.array([0, *(1 + random.permutation(len(decoded) - 1))])
    kept = order[importance[order].any((1, 2))][:most_frames]
    errors = by_position(decoded).astype(np.int16)[kept] - by_position(original)[kept]
    # A quarter of the samples is enough for a mean.
    squares = np.square(errors[..., ::2, ::2], dtype=np.float32)

    # A clip in which little is computed is drawn less often, but not in proportion.
    weights = importance[kept].sum((1, 2))
    weights /= np.sqrt(weights.sum())
    weights *= harm_factor(pair, qps, frame_gains(original, decoded, capture.filtered))
    return Frames(
        capture.inputs[kept].view(np.int32),
        errors.clip(-128, 127).astype(np.int8).transpose(0, 2, 3, 1).copy(),
        capture.gains[kept],
        importance[kept],
        capture.mean_qps[kept].astype(np.float32),
        np.stack([part.mean((1, 2, 3)) for part in np.split(squares, [4], 1)], 1),
        weights,
    )
