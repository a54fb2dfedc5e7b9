"""Works out the shapes of a file's inputs: their layout, and how their sizes follow each other.

All shapes are stated by two variables, `h` and `w`, which are the free sides of the first input
that has any. The other inputs' free sides are fixed ratios of those, such as a half for chroma.
"""

import itertools
from collections.abc import Mapping, Sequence
from fractions import Fraction

from pelnet.importer.errors import Unsupported
from pelnet.importer.sizes import Dim, Size
from pelnet.importer.source import Port, Source
from pelnet.importer.tensors import CHANNELS_LAST, COLUMN, PLANAR, ROW, Axes

Shapes = dict[str, tuple[Dim, ...]]
Examples = Mapping[str, Sequence[int]]
"""The shapes of one set of inputs that the user has given. It is empty if there is none."""

DEFAULT_SIZE = (64, 64)  # This is used where neither the file nor an example gives a size.

# Where nothing says how the inputs' sizes relate, these ratios are tried, the likelier ones first.
RATIOS = [
    Fraction(text) for text in ("1", "1/2", "2", "1/4", "4", "1/8", "8", "1/3", "3", "1/16", "16")
]
TRIAL_SIDE = 96  # Every one of those ratios gives a whole number with this side.
MOST_SEARCHED_RATIOS = 4  # Any further inputs are taken to have the size of the first.
MOST_TRIALS = 200


def likely_layouts(source: Source) -> list[Axes]:
    """Returns the layouts that the inputs with four axes may have, the likelier one first."""
    first = next((port for port in source.inputs if len(port.sides) == 4), None)
    # The number of channels is always fixed, so a free side rules a layout out.
    if first is None or first.is_free(3):
        return [PLANAR]
    if first.is_free(1):
        return [CHANNELS_LAST]

    # ONNX's convolutions are planar, so channels that are last must be moved before they reach one.
    op_types = {node.op_type for node in source.model.graph.node}
    moves_axes = bool(op_types & {"Transpose", "Reshape"})
    convolves = any(op_type.startswith("Conv") for op_type in op_types)
    last_side_is_shorter = int(first.sides[3]) < int(first.sides[1])
    if last_side_is_shorter and (moves_axes or not convolves):
        return [CHANNELS_LAST, PLANAR]
    return [PLANAR, CHANNELS_LAST]


class InputShapes:
    """The inputs' shapes as functions of `h` and `w`, for one layout."""

    def __init__(self, source: Source, layout: Axes, examples: Examples) -> None:
        self.source = source
        self.layout = layout
        # These two have a list for each input: the axes that follow `h` and `w`, and their lengths
        # in one set of inputs that fits together.
        self.free_axes = [self._free_axes(port) for port in source.inputs]
        self.usual_sides = self._usual_sides(examples)

        leading_sides = next((sides for sides in self.usual_sides if sides), [])
        height, width = (*leading_sides, *DEFAULT_SIZE)[:2]
        self.usual_size: Size = (height, width)

    def at(self, size: Sequence[Dim]) -> Shapes:
        """Returns the shapes for these values of `h` and `w`, which may be formulas."""
        free_sides = []
        for usual_sides in self.usual_sides:
            sides = []
            for usual, usual_variable, variable in zip(
                usual_sides, self.usual_size, size, strict=False
            ):
                ratio = Fraction(usual, usual_variable)
                sides.append(variable * ratio.numerator // ratio.denominator)
            free_sides.append(sides)
        return self._shapes_with(free_sides)

    def _shapes_with(self, free_sides: Sequence[Sequence[Dim]]) -> Shapes:
        """Returns the shapes with these lengths of the free axes, and with a batch of one."""
        shapes = {}
        for port, axes, sides in zip(self.source.inputs, self.free_axes, free_sides, strict=True):
            shape: list[Dim] = [1 if isinstance(side, str) else side for side in port.sides]
            for axis, side in zip(axes, sides, strict=True):
                shape[axis] = side
            shapes[port.name] = tuple(shape)
        return shapes

    def _free_axes(self, port: Port) -> list[int]:
        if len(port.sides) == 4 and self.source.has_fixed_shapes:
            # A file that was exported at one size usually holds for others too. A picture of 1x1 is
            # a vector of settings, though, and stays as it is.
            axes = [self.layout.index(ROW), self.layout.index(COLUMN)]
            return [] if all(port.sides[axis] == 1 for axis in axes) else axes

        first_axis = 1 if port.batched else 0
        axes = [axis for axis in range(first_axis, len(port.sides)) if port.is_free(axis)]
        if len(axes) > 2:
            raise Unsupported(
                f"input '{port.name}' has {len(axes)} free sides; its channels must be fixed"
            )
        return axes

    def _usual_sides(self, examples: Examples) -> list[list[int]]:
        """Takes the sides from the file, or else from the examples, or else from a search."""
        pairs = list(zip(self.source.inputs, self.free_axes, strict=True))
        if self.source.has_fixed_shapes:
            return [[int(port.sides[axis]) for axis in axes] for port, axes in pairs]
        if examples:
            return [[int(examples[port.name][axis]) for axis in axes] for port, axes in pairs]
        found = self._search_for_sides()
        if found is not None:
            return found
        return [list(DEFAULT_SIZE[: len(axes)]) for axes in self.free_axes]

    def _search_for_sides(self) -> list[list[int]] | None:
        """Tries ratios between the inputs' sizes until ONNX Runtime accepts the inputs.

        Returns None if there is no ratio to find, or if none of those tried is accepted.
        """
        # Inputs whose free sides have the same names have the same size, and so form one group.
        group_of_input = [
            tuple(port.sides[axis] or port.name for axis in axes)
            for port, axes in zip(self.source.inputs, self.free_axes, strict=True)
        ]
        groups = list(dict.fromkeys(group for group in group_of_input if group))
        searched = groups[1 : 1 + MOST_SEARCHED_RATIOS]
        if not searched:
            return None

        # A trial has an index into RATIOS for each group. It is as unlikely as its worst ratio.
        trials = sorted(itertools.product(range(len(RATIOS)), repeat=len(searched)), key=max)
        for trial in trials[:MOST_TRIALS]:
            ratios = {group: RATIOS[index] for group, index in zip(searched, trial, strict=True)}
            sides = [
                [int(TRIAL_SIDE * ratios.get(group, 1))] * len(group) for group in group_of_input
            ]
            if self.source.accepts(self._shapes_with(sides)):
                return sides
        return None
