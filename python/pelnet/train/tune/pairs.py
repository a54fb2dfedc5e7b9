"""Pairs of an original and its decoded form: their checks, their QPs, and which are held out."""

import hashlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from pelnet.modelfile import ModelFile
from pelnet.train.tune.files import Clip, Reader
from pelnet.video import VideoFilter
from pelnet.y4m import CHROMA_SUBSAMPLING, Frame, FrameFormat, Video

HELD_OUT_SHARE = 1 / 6  # of the originals
# A single original is cut in two, at a column that is a multiple of the largest block.
HELD_OUT_WIDTH_SHARE = 1 / 4
CUT_ALIGNMENT = 16
LEAST_WIDTH_TO_CUT = 64
CHECKED_FRAMES = 6
ESTIMATED_FRAMES = 16  # The estimate of a QP is the mean over so many first frames.
# No codec leaves more error than a flat picture would have. An original that is itself nearly flat
# may have up to this mean squared error all the same.
PLAUSIBLE_ERROR = 100
# Coding error has a mean near 0. A mean that is above both of these is from something else.
SUSPECT_OFFSET_LEVELS = 1.0
SUSPECT_OFFSET_SHARE = 0.5  # of the error's RMS
DEEPEST_GREY_PICTURE = 12  # As in the command, grey with more bits is depth.


@dataclass(eq=False)
class Pair:
    name: str
    original: Video
    decoded: Video
    qp: int | None = None
    """The user's QP, or else the stream's."""
    trust_qp: bool = True
    """It is false for the stream's QP."""
    _errors: dict[int, list[float]] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def format(self) -> FrameFormat:
        return self.decoded.frame_format()

    @property
    def is_depth(self) -> bool:
        return self.format.chroma_format == "mono" and self.format.bit_depth > DEEPEST_GREY_PICTURE

    @cached_property
    def fixed_qp(self) -> int:
        """The QP for a filter that needs one. It is estimated if neither user nor stream has it."""
        return self.found_qp() if self.qp is None else self.qp

    def found_qp(self, model: ModelFile | None = None) -> int:
        """Returns the mean QP at which a video filter would filter the first frames."""
        tool = VideoFilter(model, delay=0, strength=0, trust_qp=self.trust_qp)
        frames = tool.apply(self.decoded.frames[:ESTIMATED_FRAMES], self.qp, self.format.bit_depth)
        return round(float(np.mean([tool.qp or 0 for _ in frames])))

    def __len__(self) -> int:
        return len(self.decoded.frames)

    def errors(self, index: int, frame: Frame) -> list[float]:
        """Returns the mean squared error of each plane of a frame, in levels of 8 bits."""
        return [
            float(np.square(self.error(original, plane)).mean(dtype=np.float64))
            for original, plane in zip(self.original.frames[index], frame, strict=True)
        ]

    def coding_errors(self, index: int) -> list[float]:
        if index not in self._errors:
            self._errors[index] = self.errors(index, self.decoded.frames[index])
        return self._errors[index]

    def error(self, original: np.ndarray, decoded: np.ndarray) -> np.ndarray:
        """The two may differ in bit depth, as where HM or VTM codes 8 bits at 10."""
        difference = levels(decoded, self.decoded) - levels(original, self.original)
        return np.asarray(difference)


def levels(samples: np.ndarray, video: Video) -> np.ndarray:
    """Returns some of a clip's samples in levels of 8 bits."""
    return samples * np.float32(2.0 ** (8 - video.bit_depth))


def _spread(count: int, wanted: int) -> list[int]:
    return sorted({round(index) for index in np.linspace(0, count - 1, wanted)})


def digest(video: Video) -> str:
    """Identifies a clip by a few of its frames."""
    hashed = hashlib.sha256(f"{video.frame_format()} {len(video.frames)}".encode())
    for index in _spread(len(video.frames), CHECKED_FRAMES):
        for plane in video.frames[index]:
            hashed.update(plane.tobytes())
    return hashed.hexdigest()


def _describe(video: Video) -> str:
    layout = video.frame_format()
    frames = "1 frame" if len(video.frames) == 1 else f"{len(video.frames)} frames"
    return f"{frames} of {layout.width}x{layout.height} {layout.chroma_format}"


def _check_samples(pair: Pair) -> None:
    """Refuses two clips that do not belong together, and warns of a pair that may not."""
    for index in _spread(len(pair), CHECKED_FRAMES):
        for video in (pair.original, pair.decoded):
            if max(int(plane.max()) for plane in video.frames[index]) >> video.bit_depth:
                raise ValueError(f"{pair.name}: a sample needs more than {video.bit_depth} bits")
        variance = levels(pair.original.frames[index][0], pair.original).var()
        if pair.coding_errors(index)[0] > max(variance, PLAUSIBLE_ERROR):
            raise ValueError(
                f"{pair.name}: frame {index + 1} is further from its original than a flat picture "
                "is, so the two do not belong together"
            )

    if not any(any(pair.coding_errors(index)) for index in range(len(pair))):
        raise ValueError(f"{pair.name} is equal to its original, so it has no error to learn from")

    index = len(pair) // 2
    luma = pair.decoded.frames[index][0]
    error = pair.error(pair.original.frames[index][0], luma)
    suspect = max(SUSPECT_OFFSET_LEVELS, SUSPECT_OFFSET_SHARE * pair.coding_errors(index)[0] ** 0.5)
    if abs(error.mean()) > suspect:
        warnings.warn(
            f"{pair.name} is {error.mean():+.1f} levels brighter than its original, which the "
            "filter would learn to undo; do they differ in range?",
            stacklevel=2,
        )
    for other in (index - 1, index + 1):
        if 0 <= other < len(pair):
            shifted_error = np.square(pair.error(pair.original.frames[other][0], luma)).mean()
            if 2 * shifted_error < pair.coding_errors(index)[0]:
                raise ValueError(
                    f"{pair.name}: frame {index + 1} is far more like the original's frame "
                    f"{other + 1}, so the two are out of step"
                )


def make_pair(name: str, original: Clip, decoded: Clip, qp: int | None) -> Pair:
    if _describe(original.video) != _describe(decoded.video):
        raise ValueError(
            f"{name} has {_describe(decoded.video)}, but its original has "
            f"{_describe(original.video)}"
        )
    ranges = {clip.colour_range for clip in (original, decoded)} - {None}
    if len(ranges) > 1:
        raise ValueError(f"{name} and its original differ in range: one is full, and one limited")
    pair = Pair(name, original.video, decoded.video, qp)
    if qp is None:
        pair = replace(pair, qp=decoded.stream_qp, trust_qp=False)
    _check_samples(pair)
    return pair


def read_pair(reader: Reader, original: Path, decoded: Path, qp: int | None) -> Pair:
    return make_pair(
        str(decoded), reader.read(original), reader.read(decoded, wants_qp=qp is None), qp
    )


def _columns(pair: Pair, left: int, right: int) -> Pair:
    subsampling, _ = CHROMA_SUBSAMPLING.get(pair.format.chroma_format, (1, 1))

    def cut(video: Video) -> Video:
        in_chroma = slice(left // subsampling, -(-right // subsampling))
        frames = [
            [luma[:, left:right], *(plane[:, in_chroma] for plane in chroma)]
            for luma, *chroma in video.frames
        ]
        return Video(frames, video.bit_depth)

    return replace(pair, original=cut(pair.original), decoded=cut(pair.decoded))


def hold_out(pairs: Sequence[Pair]) -> tuple[list[Pair], list[Pair], str]:
    """Returns the pairs to train on, those to measure on, and words that say which those are.

    All pairs of one original go the same way, or the filter would have seen the held-out pictures.
    """
    by_original: dict[str, list[Pair]] = {}
    for pair in pairs:
        by_original.setdefault(digest(pair.original), []).append(pair)
    groups = list(by_original.values())
    if len(groups) > 1:
        count = max(round(len(groups) * HELD_OUT_SHARE), 1)
        chosen = [groups[int((i + 0.5) * len(groups) / count)] for i in range(count)]
        held_out = [pair for group in chosen for pair in group]
        rest = [pair for pair in pairs if pair not in held_out]
        return rest, held_out, ", ".join(pair.name for pair in held_out)

    width = pairs[0].format.width
    if width < LEAST_WIDTH_TO_CUT:
        raise ValueError(f"a single original that is {width} wide leaves nothing to hold out")
    cut = int(width * (1 - HELD_OUT_WIDTH_SHARE)) // CUT_ALIGNMENT * CUT_ALIGNMENT
    return (
        [_columns(pair, 0, cut) for pair in pairs],
        [_columns(pair, cut, width) for pair in pairs],
        f"the columns from {cut} on, since there is only one original",
    )
