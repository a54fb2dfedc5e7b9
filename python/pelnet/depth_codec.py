"""Codes depth maps, without loss or within a bound (docs/reference/depth_codec.md)."""

import io
import select
from collections.abc import Callable, Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from pelnet._native import core
from pelnet.arguments import MOST_PIXELS, as_plane, check_output, whole_number
from pelnet.models import Model, Source, model_or_default, shipped_models
from pelnet.pickling import Compiled

Data = bytes | bytearray | memoryview

SIGNATURE = b"PLD"
LARGEST_UNIT = 65535
LARGEST_READ = 1 << 20  # Memory then grows with what arrives, whatever a header claims.


class DepthInfo(NamedTuple):
    """What the header of a frame says. `step` is 0 unless the encoder was given one."""

    width: int
    height: int
    bit_depth: int
    max_error: int
    max_relative_error: float
    step: float
    model_hash: int
    frame_size: int
    metadata: bytes


def _view(data: Data) -> np.ndarray:
    return np.frombuffer(data, np.uint8)


def _samples(depth: np.ndarray) -> np.ndarray:
    """Returns a map as uint8, uint16 or float32, with no sample turned into a hole."""
    if depth.ndim != 2 or depth.dtype.kind not in "uif" or not depth.size:
        raise core.Error(f"a map has two axes of numbers, not {depth.shape} of {depth.dtype}")
    if depth.dtype.kind == "f":
        if depth.itemsize > 4:
            limits = np.finfo(np.float32)
            limited = np.copysign(np.abs(depth).clip(limits.tiny, limits.max), depth)
            depth = np.where(np.isfinite(depth) & (depth != 0), limited, 0)
        return as_plane(depth.astype(np.float32, copy=False), ("float32",))
    if depth.dtype.kind == "i" and depth.min() < 0:
        raise core.Error(f"the map has a negative sample, {depth.min()}")
    if depth.itemsize > 2 and depth.max() > LARGEST_UNIT:
        raise core.Error(f"the sample {depth.max()} is too large: the limit is {LARGEST_UNIT}")
    return as_plane(depth.astype(np.uint8 if depth.itemsize == 1 else np.uint16, copy=False))


def _bounds(max_error: int | str) -> tuple[int, float]:
    """Returns the bound in units, and as a share."""
    try:
        if isinstance(max_error, str) and max_error.endswith("%"):
            return 0, float(max_error[:-1]) / 100
        units = int(max_error)
        if units != float(max_error):
            raise ValueError
    except (OverflowError, TypeError, ValueError):
        raise core.Error(
            f"max_error is a whole number of units, or of steps for floats, or a share such as "
            f"'0.5%', not {max_error!r}"
        ) from None
    if not 0 <= units <= LARGEST_UNIT:
        raise core.Error(f"the bound {units} is outside 0..{LARGEST_UNIT}")
    return units, 0


def _fill(buffer: bytearray, file: BinaryIO, size: int) -> None:
    """Reads until the buffer has `size` bytes, or the file ends."""
    while len(buffer) < size:
        more: bytes | None = file.read(min(size - len(buffer), LARGEST_READ))
        if more is None:  # A file that does not block has nothing yet.
            select.select([file], [], [])
        elif more:
            buffer += more
        else:
            return


class DepthCodec(Compiled):
    """Codes maps of whole numbers or floats. Holes come back as 0.

    A hole is a 0, NaN, infinity, or a masked sample of a masked array.
    The decoder refuses a map of more than `max_pixels` before it takes memory for it.
    """

    _compiled_members = ("_tool", "_decoders")

    def __init__(
        self, model: Source | None = None, threads: int = 1, max_pixels: int = MOST_PIXELS
    ) -> None:
        self._model_was_given = model is not None
        self._model = model_or_default(model, "depth_codec")
        self._compile()
        self.threads = threads
        self.max_pixels = whole_number(max_pixels, "max_pixels")

    def _compile(self) -> None:
        self._tool = core.DepthCodec(self._model.native)
        self._decoders = {self._model.hash: self._tool}

    def encode(
        self,
        depth: np.ndarray,
        max_error: int | str = 0,
        *,
        step: float = 0,
        bit_depth: int | None = None,
        stripes: int = 0,
        metadata: bytes = b"",
    ) -> bytes:
        """Returns one frame. Frames that are joined make a clip.

        No sample comes back further off than `max_error`: a number of units, or a share of the
        sample such as "0.5%". Floats need the `step` that is one unit, such as 0.001 for metres,
        and are rounded to it first. DepthSettings in C++ describes the other options.
        """
        # bytes(5) would be five zeros.
        if not isinstance(metadata, bytes | bytearray | memoryview):
            raise core.Error(f"the metadata is bytes, not {type(metadata).__name__}")
        samples = _samples(np.asarray(np.ma.filled(depth, 0)))
        units, share = _bounds(max_error)
        bit_depth = whole_number(bit_depth or 0, "bit_depth")
        stripes = whole_number(stripes, "stripes")
        return self._tool.encode(
            samples, units, share, step, bit_depth, stripes, bytes(metadata), self.threads
        )

    def info(self, frame: Data) -> DepthInfo:
        """Returns the header of a frame, or of the first frame of a clip."""
        return DepthInfo(*core.read_depth_info(_view(frame), self.max_pixels))

    def decode(self, frame: Data, out: np.ndarray | None = None) -> np.ndarray:
        """Returns the map of one frame: float32 if it has a step, and else uint8 or uint16.

        `out` may be any of those types that holds the samples. Whole numbers then count steps.
        """
        info = self.info(frame)
        if info.frame_size != _view(frame).size:
            raise core.Error("more follows the first frame; decode_clip() reads a clip")
        return self._decode(frame, info, out)

    def _decode(self, frame: Data, info: DepthInfo, out: np.ndarray | None = None) -> np.ndarray:
        if out is None:
            whole_type = np.uint8 if info.bit_depth == 8 else np.uint16
            out = np.empty((info.height, info.width), np.float32 if info.step else whole_type)
        check_output(out, ("uint8", "uint16", "float32"))
        self._decoder_for(info.model_hash).decode(_view(frame), out, self.threads)
        return out

    def decode_clip(
        self, clip: Data | BinaryIO, on_error: Callable[[core.Error], object] | None = None
    ) -> Iterator[np.ndarray]:
        """Yields each map of a clip, as soon as its frame has arrived from a file or a pipe.

        Damage raises an Error. With `on_error`, that is called instead, once for each damaged
        stretch, and decoding goes on at the next intact frame.
        """
        return (depth for _, depth in self.decode_clip_with_info(clip, on_error))

    def decode_clip_with_info(
        self, clip: Data | BinaryIO, on_error: Callable[[core.Error], object] | None = None
    ) -> Iterator[tuple[DepthInfo, np.ndarray]]:
        """Works as decode_clip() does, but yields pairs of a frame's header and its map."""
        file = io.BytesIO(clip) if isinstance(clip, bytes | bytearray | memoryview) else clip
        buffer = bytearray()
        searching = False
        while True:
            _fill(buffer, file, core.depth_header_size)
            if not buffer:
                return
            size = 0
            try:
                size = core.depth_frame_size(_view(bytes(buffer[: core.depth_header_size])))
                _fill(buffer, file, size)
                frame = bytes(buffer[:size])
                info = self.info(frame)
                depth = self._decode(frame, info)
            except core.Error as error:
                if on_error is None:
                    raise
                if size or not searching:
                    on_error(error)
                searching = True
                # Bytes may have been lost, so the next frame can start inside this one.
                start = buffer.find(SIGNATURE[:1], 1)
                del buffer[: start if start > 0 else len(buffer)]
                continue
            searching = False
            del buffer[:size]
            yield info, depth

    def _decoder_for(self, model_hash: int) -> core.DepthCodec:
        """Unless the codec was given a model, this finds the shipped one that a frame needs."""
        if model_hash not in self._decoders and not self._model_was_given:
            for name in shipped_models():
                if name.startswith("depth_codec") and (model := Model(name)).hash == model_hash:
                    self._decoders[model_hash] = core.DepthCodec(model.native)
        return self._decoders.get(model_hash, self._tool)  # The last refuses it, and says why.
