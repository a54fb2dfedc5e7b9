"""The coding tools. Each one's C++ header states its contract.

A picture is one plane, or three, of uint8 or uint16. Planes are not copied unless their rows have
gaps. A tool writes its result to `out` if that is given, and else to a new picture. Without a model
it uses the default generation. Every call releases the interpreter's lock.

LoopFilter and FrameInterpolator also take luma and one plane in which Cb and Cr alternate, as in
NV12. That plane is [row][2 * column] or [row][column][2].
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pelnet._native import core
from pelnet.arguments import (
    MOST_PIXELS,
    AnyPicture,
    Picture,
    Rect,
    as_mask,
    as_plane,
    bit_depth_of,
    check_output,
    copy_of,
    empty_block,
    empty_like,
    enumerator,
    frame_input_planes,
    frame_output_planes,
    input_planes,
    output_planes,
    warn_above_peak,
    whole_number,
)
from pelnet.filter_inputs import FurtherInput, further_input
from pelnet.models import Model, Source, model_or_default, shipped_models
from pelnet.pickling import Compiled

# These are in the order of pelnet.h's pelnet_quantizer_scale, pelnet_virtual_layers and
# pelnet_standard.
QP_SCALES = ("h264", "vp9", "av1", "vp9_index", "av1_index")
VIRTUAL_LAYERS = ("none", "highest", "every")
STANDARDS = ("avc", "hevc", "vvc")


class Neighbours(NamedTuple):
    """What has been decoded around a block: two sides, and how many samples beyond their ends."""

    left: bool = True
    above: bool = True
    above_right: int = 0
    below_left: int = 0


BOTH_SIDES = Neighbours()


def _fields(neighbours: Neighbours) -> list[int]:
    return [int(field) for field in neighbours]


class LoopFilter(Compiled):
    """Reduces the coding error of a decoded picture, in a codec's loop or after it.

    Without a model, `apply` takes the default one for pictures, and `apply_depth` that for depth.
    """

    _compiled_members = ("_tool", "_depth_tool")

    def __init__(self, model: Source | None = None, threads: int = 1) -> None:
        self._model_was_given = model is not None
        self._model = model_or_default(model, "loop_filter")
        self._compile()
        self.threads = threads

    def _compile(self) -> None:
        self._tool = core.LoopFilter(self._model.native)
        # The default model for depth is loaded when it is first needed.
        self._depth_tool = self._tool if self._model_was_given else None

    @property
    def reach(self) -> int:
        """The luma samples that `apply` reads around a region on the grid of `block_size`."""
        return self._tool.reach

    @property
    def block_size(self) -> tuple[int, int]:
        """The width and the height of the blocks that the filter computes together."""
        return self._tool.block_size

    @property
    def further_inputs(self) -> dict[str, str]:
        """What `inputs` must hold: each name, and whether it is a "picture" or a "map"."""
        return {name: "picture" if is_picture else "map" for name, is_picture in self._tool.inputs}

    def apply(
        self,
        picture: Picture,
        qp: int,
        bit_depth: int | None = None,
        region: Rect | None = None,
        out: Picture | None = None,
        inputs: Mapping[str, FurtherInput] | None = None,
    ) -> Picture:
        """Outside `region`, `out` stays as it is, and a new picture is a copy of the input.

        `inputs` has an imported filter's further inputs. A picture there has `bit_depth`, or 8 bits
        if it is uint8. A map is one integer, or a pair of an array and the luma samples a side that
        each entry covers. A map named "qp" takes the place of `qp`.
        """
        if out is None:
            out = empty_like(picture) if region is None else copy_of(picture)
        written = frame_output_planes(out)
        bit_depth = bit_depth_of(picture, bit_depth)
        kinds = self.further_inputs if inputs else {}
        further = [
            further_input(name, value, kinds, bit_depth) for name, value in (inputs or {}).items()
        ]
        planes = frame_input_planes(picture)
        if region is None:  # A call for one region must not cost a pass over the whole picture.
            warn_above_peak(planes, bit_depth)
        qp = whole_number(qp, "qp")
        self._tool.apply(planes, further, written, bit_depth, region, qp, self.threads)
        return out

    def apply_depth(
        self,
        depth: np.ndarray,
        qp: int,
        holes: bool = True,
        region: Rect | None = None,
        bit_depth: int | None = None,
        out: np.ndarray | None = None,
    ) -> np.ndarray:
        """Filters a depth map. `qp` counts in its own units. With `holes`, samples of 0 stay 0.

        The result stays within `bit_depth`, which is by default all the bits of the array's type.
        """
        plane = as_plane(depth)
        if out is None:
            out = copy_of(plane)
        check_output(out)
        if bit_depth is None:
            bit_depth = 8 * plane.itemsize
        elif 8 <= bit_depth < 8 * plane.itemsize and plane.max() >> bit_depth:
            raise core.Error(f"the sample {plane.max()} exceeds a bit depth of {bit_depth}")
        if self._depth_tool is None:
            self._depth_tool = core.LoopFilter(model_or_default(None, "loop_filter_depth").native)
        qp = whole_number(qp, "qp")
        self._depth_tool.apply_depth(plane, out, region, bit_depth, qp, holes, self.threads)
        return out


def filter_qp(scale: str, quantizer: int, bit_depth: int = 8) -> int:
    """Converts another codec's quantizer to the QP that filters take. See QP_SCALES."""
    return core.filter_qp(enumerator(scale, QP_SCALES), quantizer, bit_depth)


def choose_filter_strength(
    original: np.ndarray,
    decoded: np.ndarray,
    filtered: np.ndarray,
    costs: Sequence[float] = (0, 0, 0, 0),
) -> int:
    """Returns the strength, from 0 to 3, with the least SSE plus cost."""
    return core.choose_filter_strength(
        as_plane(original), as_plane(decoded), as_plane(filtered), costs
    )


def apply_filter_strength(decoded: np.ndarray, filtered: np.ndarray, strength: int) -> None:
    """Moves `filtered` towards `decoded`, in place. At strength 0 it becomes `decoded`."""
    check_output(filtered)
    core.apply_filter_strength(as_plane(decoded), filtered, strength)


class FrameInterpolator(Compiled):
    """Makes the picture that lies half way in time between two others.

    It knows nothing of holes, so in a depth map it blends them with depth.
    """

    def __init__(self, model: Source | None = None, threads: int = 1) -> None:
        self._model = model_or_default(model, "interpolate")
        self._compile()
        self.threads = threads

    def _compile(self) -> None:
        self._tool = core.FrameInterpolator(self._model.native)

    def apply(
        self,
        first: Picture,
        second: Picture,
        bit_depth: int | None = None,
        out: Picture | None = None,
    ) -> Picture:
        if out is None:
            out = empty_like(first)
        written = frame_output_planes(out)
        bit_depth = bit_depth_of(first, bit_depth)
        first_planes = frame_input_planes(first)
        second_planes = frame_input_planes(second)
        warn_above_peak(first_planes + second_planes, bit_depth)
        self._tool.apply(first_planes, second_planes, written, bit_depth, self.threads)
        return out


def reference_lists(
    start: int,
    length: int,
    position: int,
    earlier_key: int = -1,
    layers: str = "highest",
    both_lists: bool = True,
) -> tuple[int, int, list[list[tuple[int, int]]]]:
    """Returns a picture's display order, its temporal layer, and its two reference lists.

    An entry is (order, -1) for a decoded picture. It is (order, towards) for the virtual picture
    between those two. `layers` is one of VIRTUAL_LAYERS.
    """
    group = (start, length, earlier_key)
    virtual_layers = enumerator(layers, VIRTUAL_LAYERS)
    order, layer, entries = core.reference_lists(group, position, virtual_layers, both_lists)
    return order, layer, [entries[:2], entries[2:]]


def estimate_virtual_gain(
    original: np.ndarray, past: np.ndarray, future: np.ndarray, interpolated: np.ndarray
) -> float:
    """Estimates, for an encoder, what a virtual reference adds to the two real ones."""
    return core.estimate_virtual_gain(
        as_plane(original), as_plane(past), as_plane(future), as_plane(interpolated)
    )


class DepthPredictor(Compiled):
    """Predicts a block of a depth map from its decoded neighbours, in several candidate ways."""

    def __init__(self, model: Source | int = 16) -> None:
        """`model` may also be the side of a block, for the default model of that size."""
        if isinstance(model, int):
            self._model = model_or_default(None, f"depth_extended_{model}")
        else:
            self._model = Model(model)
        self._compile()
        self.block_size = self._tool.block_size
        self.candidates = self._tool.candidates

    def _compile(self) -> None:
        self._tool = core.DepthPredictor(self._model.native)

    def predict(
        self,
        picture: np.ndarray,
        x: int,
        y: int,
        neighbours: Neighbours = BOTH_SIDES,
        bit_depth: int | None = None,
    ) -> np.ndarray:
        """Returns the predictions of the block at (x, y), as [candidate][row][column]."""
        side = self.block_size
        block = (x, y, side, side)
        stacked = empty_block(picture, (x, y, side, self.candidates * side))
        self._tool.predict(
            as_plane(picture), block, _fields(neighbours), bit_depth_of(picture, bit_depth), stacked
        )
        return stacked.reshape(self.candidates, side, side)


def predict_vvc_intra(
    picture: np.ndarray,
    block: Rect,
    mode: int,
    neighbours: Neighbours = BOTH_SIDES,
    bit_depth: int | None = None,
) -> np.ndarray:
    """Returns a block's prediction by one of VVC's intra modes."""
    out = empty_block(picture, block)
    core.predict_vvc_intra(
        as_plane(picture), block, _fields(neighbours), bit_depth_of(picture, bit_depth), out, mode
    )
    return out


def predict_geometric(
    picture: np.ndarray,
    block: Rect,
    qp: int,
    neighbours: Neighbours = BOTH_SIDES,
    bit_depth: int | None = None,
    refinement: tuple[int, int, int] = (0, 0, 0),
    published: bool = False,
) -> tuple[np.ndarray, int]:
    """Returns a block's prediction by geometric partition, and how many lines were found."""
    out = empty_block(picture, block)
    bit_depth = bit_depth_of(picture, bit_depth)
    qp = whole_number(qp, "qp")
    lines = core.predict_geometric(
        as_plane(picture), block, _fields(neighbours), bit_depth, qp, out, refinement, published
    )
    return out, lines


def search_geometric(
    picture: np.ndarray,
    block: Rect,
    qp: int,
    source: np.ndarray,
    bit_cost: int = 0,
    neighbours: Neighbours = BOTH_SIDES,
    bit_depth: int | None = None,
) -> tuple[int, int, int]:
    """Returns the refinement that best predicts `source`, which is the block's own samples."""
    bit_depth = bit_depth_of(picture, bit_depth)
    qp = whole_number(qp, "qp")
    return core.search_geometric(
        as_plane(picture), block, _fields(neighbours), bit_depth, qp, as_plane(source), bit_cost
    )


def _image_planes(image: AnyPicture) -> list[np.ndarray]:
    """Splits an image into planes. Unlike other pictures, it may be [row][column][channel]."""
    if not isinstance(image, np.ndarray):
        return list(image)
    if image.ndim != 3 or not image.size:
        return [image]
    if image.shape[-1] == 4 and len(image) not in (1, 3):
        raise core.Error("the image codec cannot keep alpha; pass image[..., :3]")
    return list(np.moveaxis(image, 2, 0) if image.shape[-1] == 3 else image)


class ImageCodec(Compiled):
    """A learned codec for images of uint8: grey, or RGB as [row][column][channel] or as planes.

    The decoder refuses a picture of more than `max_pixels` before it takes memory for it.
    """

    def __init__(
        self, model: Source | None = None, threads: int = 1, max_pixels: int = MOST_PIXELS
    ) -> None:
        self.max_pixels = whole_number(max_pixels, "max_pixels")
        self._model_was_given = model is not None
        self._model = model_or_default(model, "image_codec")
        self._compile()
        self.threads = threads
        self.jpeg2000_ratio = self._tool.jpeg2000_ratio
        self.qualities = self._tool.qualities

    def _compile(self) -> None:
        self._tool = core.ImageCodec(self._model.native)

    def compress(
        self,
        picture: AnyPicture,
        quality: int = 3,
        residual: AnyPicture = (),
        effort: int = 0,
        max_bytes: int | None = None,
    ) -> bytes:
        """Returns the stream of an image, at a quality from 1 to `qualities`.

        With `max_bytes`, the quality is instead the best that fits that size.

        A model with a `jpeg2000_ratio` also needs `residual`: the image less what JPEG 2000 at that
        ratio makes of it, in int16.
        """
        if max_bytes is not None and max_bytes < 1:
            raise core.Error(f"{max_bytes} bytes cannot hold the picture")
        residual_planes = [as_plane(plane, ("int16",)) for plane in _image_planes(residual)]
        tool = self._tool.with_effort(effort)
        planes = input_planes(_image_planes(picture))
        return tool.compress(planes, residual_planes, quality, max_bytes or 0, self.threads)

    def decompress(self, stream: bytes) -> np.ndarray:
        """Returns grey as [row][column], and RGB as [row][column][channel].

        Unless the codec was given a model, it finds the shipped one that the stream needs.
        """
        stream = bytes(stream)
        width, height, plane_count, _, model_hash = core.read_image_info(stream, self.max_pixels)
        planes = np.empty((plane_count, height, width), np.uint8)
        self._decoder_for(model_hash).decompress(stream, list(planes), self.threads)
        return planes[0] if plane_count == 1 else np.stack(list(planes), axis=2)

    def _decoder_for(self, model_hash: int) -> core.ImageCodec:
        if self._model_was_given or model_hash == self._model.hash:
            return self._tool
        for name in shipped_models():
            if name.startswith("image_"):
                model = Model(name)
                if model.hash == model_hash:
                    return core.ImageCodec(model.native)
        return self._tool  # It will refuse the stream, and say why.


class Padder(Compiled):
    """Fills the inactive samples of a picture so that they cost an encoder few bits."""

    def __init__(self, way: Source = "hevc", threads: int = 1) -> None:
        """`way` is "plain"; one of STANDARDS, to search for that standard; or a policy's model."""
        self._way = str(way) if way in ("plain", *STANDARDS) else Model(way)
        self._compile()
        self.threads = threads

    def _compile(self) -> None:
        if isinstance(self._way, Model):
            self._tool = core.Padder.learned(self._way.native)
        elif self._way == "plain":
            self._tool = core.Padder.plain()
        else:
            self._tool = core.Padder.search(enumerator(self._way, STANDARDS))

    def pad(
        self,
        picture: Picture,
        active: np.ndarray,
        qp: int,
        bit_depth: int | None = None,
        previous: Picture | None = None,
        out: Picture | None = None,
    ) -> Picture:
        """Keeps the samples where `active` is not 0. An intra picture has no `previous`."""
        if out is None:
            out = empty_like(picture)
        written = output_planes(out)
        previous_planes = [] if previous is None else input_planes(previous)
        bit_depth = bit_depth_of(picture, bit_depth)
        planes = input_planes(picture)
        qp = whole_number(qp, "qp")
        self._tool.pad(
            planes, as_mask(active), previous_planes, written, bit_depth, qp, self.threads
        )
        return out


class AtlasFilter(Compiled):
    """Filters the occupied samples of a decoded atlas of patches."""

    def __init__(
        self, patches: Source | None = None, basic_view: Source | None = None, threads: int = 1
    ) -> None:
        """`basic_view` is a loop filter's model for that view. The default `patches` needs none."""
        self._patches = model_or_default(patches, "atlas_filter")
        self._basic_view = None if basic_view is None else Model(basic_view)
        self._compile()
        self.threads = threads

    def _compile(self) -> None:
        basic_view = None if self._basic_view is None else self._basic_view.native
        self._tool = core.AtlasFilter(self._patches.native, basic_view)

    def apply(
        self,
        picture: Picture,
        occupancy: np.ndarray,
        qp: int,
        bit_depth: int | None = None,
        basic_view: Rect | None = None,
        out: Picture | None = None,
    ) -> Picture:
        """The rectangle `basic_view` goes to the second model, or stays as it is if there is none.

        By default the tool chooses that rectangle.
        """
        if out is None:
            out = empty_like(picture)
        written = output_planes(out)
        bit_depth = bit_depth_of(picture, bit_depth)
        planes = input_planes(picture)
        warn_above_peak(planes, bit_depth)
        qp = whole_number(qp, "qp")
        self._tool.apply(
            planes, as_mask(occupancy), written, bit_depth, basic_view, qp, self.threads
        )
        return out
