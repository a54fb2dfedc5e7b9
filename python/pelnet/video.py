"""The video filter, which sees neighbouring frames (docs/reference/video_filter.md)."""

import threading
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pelnet._native import core
from pelnet.arguments import (
    Picture,
    bit_depth_of,
    empty_like,
    frame_input_planes,
    frame_output_planes,
    warn_above_peak,
    whole_number,
)
from pelnet.models import Source, model_or_default
from pelnet.pickling import Compiled

Qp = int | np.ndarray | None
"""A frame's QP on HEVC's scale, a map of the QPs of its blocks, or None if it is not known."""


def _qp_map(qps: np.ndarray, block_size: int, luma: np.ndarray) -> np.ndarray:
    if block_size < 1:
        raise core.Error(f"the QP map's block size is {block_size}")
    if qps.ndim != 2 or qps.dtype.kind not in "iu":
        raise core.Error(f"a QP map has two axes of integers, not {qps.shape} of {qps.dtype}")
    # A larger map is most likely one of smaller blocks, which would be misread without a word.
    needed = tuple(-(-side // block_size) for side in luma.shape)
    if qps.shape != needed:
        raise core.Error(f"the QP map is {qps.shape}, but blocks of {block_size} need {needed}")
    narrow = qps.astype(np.int8, order="C")
    if (narrow != qps).any():
        raise core.Error(f"QP {qps[narrow != qps][0]} is outside -48..63")
    return narrow


def _warn_of_low_bits(planes: list[np.ndarray], bit_depth: int) -> None:
    """Samples in the low bits, taken for high ones, would keep only a few of their levels."""
    if planes[0].itemsize != 2 or not 8 <= bit_depth < 16:
        return
    unused_bits = (1 << (16 - bit_depth)) - 1
    fit_the_low_bits = all(plane.max() >> bit_depth == 0 for plane in planes)
    if fit_the_low_bits and (planes[0] & unused_bits).any():
        message = "the samples seem to lie in the low bits; leave out high_bits"
        warnings.warn(message, stacklevel=3)  # The third frame is the caller of the tool.


class VideoFilter(Compiled):
    """Removes coding noise from one clip at a time.

    A frame is one plane of grey, three planes, or luma and one plane in which Cb and Cr alternate.
    Each frame comes back in the form of the clip's first.

    `delay` is the number of frames by which the output lags; by default, as many as the model can
    use. `strength` is the percentage of the change that is applied. With `trust_qp`, a stated QP is
    not weighed against the filter's own estimate. With `high_bits`, the samples lie in the high
    bits of their 16, as in P010.

    It can be pickled between clips.
    """

    _compiled_members = ("_tool", "_lock")

    def __init__(
        self,
        model: Source | None = None,
        delay: int | None = None,
        threads: int = 1,
        *,
        strength: int = 100,
        trust_qp: bool = False,
        high_bits: bool = False,
    ) -> None:
        self._model = model_or_default(model, "video_filter")
        self._compile()
        self._delay = self._tool.useful_delay if delay is None else whole_number(delay, "delay")
        self._high_bits = high_bits
        self._settings = (
            bool(high_bits),
            self._delay,
            whole_number(strength, "strength"),
            bool(trust_qp),
        )
        self._stream: core.VideoStream | None = None
        self._like: Any = None
        self._resets = 0
        self.threads = threads
        self.qp: int | None = None
        """The mean QP at which the last frame that came back was filtered."""

    def _compile(self) -> None:
        self._tool = core.VideoFilter(self._model.native)
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        if self._stream is not None:
            raise core.Error("a VideoFilter cannot be pickled within a clip; flush or reset it")
        return super().__getstate__() | {"_like": None}

    @property
    def delay(self) -> int:
        return self._delay

    def push(
        self,
        frame: Picture,
        qp: Qp = None,
        bit_depth: int | None = None,
        out: Picture | None = None,
        qp_block_size: int = 16,
    ) -> Picture | None:
        """Takes the next frame, and returns the oldest waiting one, or None within the delay.

        `out` receives that frame, and may be `frame` itself. `qp_block_size` is the side of the
        squares that a map of QPs describes.
        """
        planes = frame_input_planes(frame)
        bits = bit_depth_of(planes, bit_depth)
        if not self._high_bits:
            warn_above_peak(planes, bits, " P010 needs high_bits.")
        elif self._stream is None:
            _warn_of_low_bits(planes, bits)
        whole = None if qp is None or isinstance(qp, np.ndarray) else whole_number(qp, "qp")
        blocks = _qp_map(qp, qp_block_size, planes[0]) if isinstance(qp, np.ndarray) else None

        with self._lock:
            stream = self._stream or core.VideoStream(self._tool, planes, bits, *self._settings)
            like = self._like if self._stream else empty_like(frame)
            if planes[0].dtype != like[0].dtype:
                raise core.Error(f"a frame of {planes[0].dtype} cannot follow {like[0].dtype}")
            result: Picture = empty_like(like) if out is None else out
            targets = frame_output_planes(result)
            written = stream.push(planes, bits, whole, blocks, qp_block_size, targets, self.threads)
            self._stream, self._like = stream, like
            if written:
                self.qp = stream.qp
            return result if written else None

    def _flush_one(self) -> Any:
        """Returns the oldest waiting frame, or ends the clip and returns None."""
        with self._lock:
            if self._stream is None:
                return None
            frame = empty_like(self._like)
            if not self._stream.flush(frame_output_planes(frame), self.threads):
                self._stream = None
                return None
            self.qp = self._stream.qp
            return frame

    def flush(self) -> list[Any]:
        """Returns the frames that still wait. The next `push` starts a new clip, of any format."""
        frames = []
        while (frame := self._flush_one()) is not None:
            frames.append(frame)
        return frames

    def reset(self) -> None:
        """Drops the waiting frames, as after a seek. The next `push` starts a new clip."""
        with self._lock:
            self._stream = None
            self._resets += 1

    def apply(
        self,
        frames: Iterable[Picture],
        qp: Qp = None,
        bit_depth: int | None = None,
        qp_block_size: int = 16,
    ) -> Iterator[Picture]:
        """Filters a whole clip, and yields each frame as soon as it is ready."""
        self.reset()
        own_clip = self._resets

        def check_clip() -> None:
            if self._resets != own_clip:
                raise core.Error("another clip has started; use one VideoFilter for each clip")

        for frame in frames:
            check_clip()
            filtered = self.push(frame, qp, bit_depth, qp_block_size=qp_block_size)
            if filtered is not None:
                yield filtered
        while True:
            check_clip()
            if (filtered := self._flush_one()) is None:
                return
            yield filtered
