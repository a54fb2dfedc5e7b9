"""Resizing, and sampling at computed positions."""

import math
import operator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pelnet.importer import sizes
from pelnet.importer.cutting import LARGEST_STRIDE, frame, with_side
from pelnet.importer.errors import NeedsFixedSize
from pelnet.importer.folding import LARGEST_DENOMINATOR
from pelnet.importer.reader import Reader, Tensor, reads
from pelnet.importer.sizes import Dim

LARGEST_BILINEAR = 4  # beyond it the layer's whole weights would not fit bytes
SHARPNESS_UNIT = 1024
GRIDS = ("half_pixel", "pytorch_half_pixel", "asymmetric", "align_corners", "tf_half_pixel_for_nn")
ROUNDINGS = ("round_prefer_floor", "round_prefer_ceil", "floor", "ceil")


@dataclass
class Grid:
    """Output i lies at (start + i * step) / over. For `nearest`, that is rounded down."""

    count: Dim
    start: Dim
    step: Dim
    over: Dim

    @staticmethod
    def of(
        kind: str, rounding: str | None, side: Dim, count: Dim, scale: Fraction | None
    ) -> "Grid":
        more, fewer = (count, side) if scale is None else (scale.numerator, scale.denominator)
        if kind == "pytorch_half_pixel" and count == 1:
            kind = "asymmetric"
        start, step, over = {
            "asymmetric": (0, fewer, more),
            "align_corners": (0, side - 1, sizes.most(count - 1, 1)),
            "tf_half_pixel_for_nn": (fewer, 2 * fewer, 2 * more),
        }.get(kind, (fewer - more, 2 * fewer, 2 * more))
        if rounding is None:
            return Grid(count, start, step, over)
        added = (over - 1, over, 0, 2 * over - 1)[ROUNDINGS.index(rounding)]
        return Grid(count, 2 * start + added, 2 * step, 2 * over)

    def taps(self, index: int, mode: str, sharpness: float) -> dict[int, float]:
        """Each input's weight in one output."""
        at = Fraction(operator.index(self.start + index * self.step), operator.index(self.over))
        reach = {"nearest": [0], "linear": [0, 1], "cubic": [-1, 0, 1, 2]}[mode]
        weights = {}
        for place in (math.floor(at) + offset for offset in reach):
            d = float(abs(at - place))
            cubic = (
                (1 - d) * (1 + d - (2 - sharpness) * d * d)
                if d <= 1
                else sharpness * (1 - d) * (2 - d) ** 2
            )
            weights[place] = {"nearest": 1, "linear": 1 - d, "cubic": cubic}[mode]
        return {place: weight for place, weight in weights.items() if weight}


def exact_scale(side: Dim, count: Dim, size: tuple[int, int]) -> Fraction | None:
    """The factor from `side` to `count`, if it is the same at every size."""
    after, before = sizes.evaluated([count, side], size)
    scale = Fraction(after, before)
    return scale if sizes.same(count * scale.denominator, side * scale.numerator) else None


def streamed(
    reader: Reader, x: Tensor, axis: int, grid: Grid, factor: Fraction, mode: str, sharpness: float
) -> Tensor:
    """By a whole factor or its inverse, each phase has fixed weights: a convolution."""
    a, channels, up = x.axes[axis] - 2, operator.index(x.stored[1]), factor > 1
    stride = factor.numerator if up else factor.denominator
    # Each weight's place in the kernel, but for a common offset.
    places = {
        phase - place * stride if up else place: weight
        for phase in range(stride if up else 1)
        for place, weight in grid.taps(phase, mode, sharpness).items()
    }
    first = min(*places, 0)
    kernel = np.zeros(max(*places, stride - 1) + 1 - first)
    kernel[np.array(list(places)) - first] = list(places.values())
    shape, strides, pads = [1, 1], [1, 1], [0] * 4
    shape[a], strides[a], pads[a], pads[a + 2] = (
        len(kernel),
        stride,
        -first,
        len(kernel) - stride + first,
    )
    tensors = {
        "weight": np.broadcast_to(kernel.reshape(shape), (channels, 1, *shape)),
        "bias": np.zeros(channels),
    }
    keys = {"kernel": shape, "stride": strides, "groups": channels, "tensors": tensors}
    if up:
        return reader.stream(
            "conv_transpose",
            [x],
            with_side(x, axis, grid.count),
            pads=pads,
            pad_mode="edge",
            **keys,
        )
    return reader.stream(
        "conv",
        [frame(reader, x, pads, "edge")],
        with_side(x, axis, grid.count),
        pads=[0] * 4,
        **keys,
    )


def targets(reader: Reader, x: Tensor, modern: bool) -> dict[int, tuple[Dim, Fraction | None]]:
    """For each axis that changes, its new side and, where there is one, its constant factor."""
    axes = [reader.axis(axis, x.rank) for axis in reader.option("axes", range(x.rank))]
    scales, found = reader.constant(2 if modern else 1, np.zeros(0), "scales"), {}
    for axis, given in zip(axes, scales.ravel() if scales.size else reader.sides(3), strict=True):
        side = x.shape[axis]
        if scales.size and scales.dtype == object:
            raise reader.refuse(" with scales that depend on the size", NeedsFixedSize)
        if scales.size:
            scale: Fraction | None = Fraction(float(given)).limit_denominator(LARGEST_DENOMINATOR)
            assert scale is not None
            count = side * scale.numerator // scale.denominator
        else:
            count, scale = given, exact_scale(side, given, reader.sizes.nearest(64, 64))
            reader.names_a_size |= isinstance(side, sizes.Side) and isinstance(given, int)
        if scale != 1:
            found[axis] = count, scale
    return found


@reads("Resize", "Upsample")
def read_resize(reader: Reader) -> Tensor:
    x, modern = reader.input(0), reader.node.op_type == "Resize" and reader.opset >= 11
    mode = reader.only("mode", "nearest", "linear", "cubic")
    kind = reader.only("coordinate_transformation_mode", *GRIDS) if modern else "asymmetric"
    rounding = reader.only("nearest_mode", *ROUNDINGS) if modern else "floor"
    sharpness = -reader.option("cubic_coeff_a", -0.75)
    reader.only("keep_aspect_ratio_policy", "stretch")
    reader.only(
        "exclude_outside", 0, *[1] * (mode != "cubic")
    )  # no other has a tap outside to count
    reader.option("extrapolation_value")  # of a grid that is refused above
    changes = targets(reader, x, modern)
    enlarges = all(scale is not None and scale > 1 for _, scale in changes.values())
    if reader.option("antialias", 0) and mode != "nearest" and not (enlarges and mode == "linear"):
        raise reader.refuse(" with antialias")
    if not modern and mode == "nearest" and not enlarges:
        rounding = "ceil"  # the old operator's habit when it shrinks
    if mode == "cubic" and (sharpness * SHARPNESS_UNIT % 1 or not 0 <= sharpness <= 2):
        raise reader.refuse(f" with cubic_coeff_a {-sharpness}")
    if (
        x.rank == 4
        and set(changes) == {2, 3}
        and isinstance(x.shape[1], int)
        and x.axes == (0, 1, 2, 3)
    ):
        x = reader.picture(x)
    grids = {
        a: Grid.of(kind, rounding if mode == "nearest" else None, x.shape[a], *changes[a])
        for a in changes
    }
    factors = {
        axis: scale
        for axis, (_, scale) in changes.items()
        if x.picture and x.axes[axis] > 1 and kind != "align_corners" and scale is not None
        and min(scale.as_integer_ratio()) == 1 and max(scale.as_integer_ratio()) <= LARGEST_STRIDE
    }  # fmt: skip
    if len(changes) == len(factors) == 2 and len(set(factors.values())) == 1 and enlarges:
        factor, grid = int(min(factors.values())), next(iter(grids.values()))
        stored = [*x.stored[:2], *(side * factor for side in x.stored[2:])]
        if all(grid.taps(phase, mode, sharpness) == {0: 1} for phase in range(factor)):
            return reader.stream("upsample_nearest", [x], stored, factor=factor)
        if mode == "linear" and kind.endswith("half_pixel") and factor <= LARGEST_BILINEAR:
            return reader.stream("upsample_bilinear", [x], stored, factor=factor)
    for axis, grid in grids.items():
        # PyTorch's grid starts at 0 for an output of one sample.
        lone = kind == "pytorch_half_pixel" and not sizes.always(operator.gt, grid.count, 1)
        if lone and mode != "nearest":
            grid.start *= sizes.least(grid.count - 1, 1)
        if x.picture and axis in factors and not lone:
            x = streamed(reader, x, axis, grid, factors[axis], mode, sharpness)
        else:
            keys = {
                "axis": x.axes[axis],
                "grid": sizes.key([grid.count, grid.start, grid.step, grid.over]),
                "mode": mode,
            }
            keys |= {"sharpness": round(sharpness * SHARPNESS_UNIT)} if mode == "cubic" else {}
            x = reader.whole("resample", [x], with_side(x, axis, grid.count), axes=x.axes, **keys)
    return reader.tensor(x)


@reads("GridSample")
def read_grid_sample(reader: Reader) -> Tensor:
    x, grid = (reader.arranged(value) for value in reader.inputs())
    if x.rank != 4:
        raise reader.refuse(f" on {x.rank} axes")
    mode = reader.only("mode", "linear", "bilinear", "nearest", "cubic", "bicubic").removeprefix(
        "bi"
    )
    outside = {"zeros": "zero", "border": "edge", "reflection": "reflect"}
    keys = {
        "pad_mode": outside[reader.only("padding_mode", *outside)],
        "align_corners": reader.only("align_corners", 0, 1),
    }
    return reader.whole(
        "grid_sample", [x, grid], [*x.shape[:2], *grid.shape[1:3]], mode=mode, **keys
    )
