"""From an ONNX file to a float Graph: for every size if that can be, and else for one."""

import itertools
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
import onnx

from pelnet.graph import Graph
from pelnet.importer import folding, nodes, sizes  # noqa: F401
from pelnet.importer.errors import NeedsFixedSize, Unsupported
from pelnet.importer.reader import (
    CHANNELS_LAST,
    HANDLERS,
    MOST_CHANNELS,
    PLANAR,
    Reader,
    Tensor,
    node_name,
)
from pelnet.importer.sizes import Dim, Sizes
from pelnet.importer.source import COMPUTED_TYPES, End, Source

Size = tuple[int, int]
DEFAULT_SIZE = (64, 64)
RATIOS = [Fraction(n) ** sign for n in (1, 2, 4, 8, 3, 16) for sign in (-1, 1)][1:]
MOST_TRIALS = 200  # of ratios between the inputs' sizes


def needed(graph: onnx.GraphProto, shortcuts: dict[str, Any]) -> list[onnx.NodeProto]:
    """The nodes that the outputs depend on."""
    names, kept = {port.name for port in graph.output}, []
    for node in reversed(graph.node):
        if names & set(node.output):
            kept.append(node)
            inner = (
                n for a in node.attribute if a.HasField("g") for own in a.g.node for n in own.input
            )
            names.update(
                [shortcuts[node.output[0]][0]]
                if node.output[0] in shortcuts
                else [*node.input, *inner]
            )
    return kept[::-1]


def read_node(reader: Reader) -> Any:
    node, kind = reader.node, reader.node.op_type
    if node.output[0] in reader.shortcuts:
        source, build = reader.shortcuts[node.output[0]]
        reader.unread.clear()
        return build(reader, reader.values[source])
    if node.domain not in ("", "ai.onnx"):
        raise reader.refuse(f" from the domain '{node.domain}'")
    for name in (name for name in node.input if name and name not in reader.values):
        if name not in reader.makers:
            raise Unsupported(f"node '{node_name(node)}' reads '{name}', which nothing makes")
        reader.begin(reader.makers[name])
        raise reader.refuse(f" with its further output '{name}'")
    if kind in ("Shape", "Size"):
        shape = reader.input(0).shape[reader.option("start", 0) : reader.option("end")]
        return folding.settled(np.array(shape if kind == "Shape" else sizes.product(shape), object))
    if kind == "If":
        taken = bool(operator.index(reader.constant(0).astype(object).item()))
        branch = [reader.option(name) for name in ("else_branch", "then_branch")][taken]
        read_graph(reader, branch)
        reader.node = node
        return [reader.values[port.name] for port in branch.output]
    if not any(isinstance(value, Tensor) for value in reader.inputs()):
        return folding.fold(reader)
    if kind not in HANDLERS:
        raise reader.refuse("")
    return HANDLERS[kind](reader)


def read_graph(reader: Reader, graph: onnx.GraphProto) -> None:
    reader.load(graph)
    for node in needed(graph, reader.shortcuts):
        reader.begin(node)
        try:
            made = read_node(reader)
        except NeedsFixedSize as error:
            raise (
                error if "(node '" in str(error) else reader.refuse(f": {error}", NeedsFixedSize)
            ) from None
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            shapes = [getattr(reader.values.get(name), "shape", None) for name in node.input]
            raise reader.refuse(f" on inputs of the shapes {shapes}: {error}") from error
        for name, value in reader.unread.items():
            raise reader.refuse(f" with the attribute {name} = {value!r}")
        reader.values.update(
            zip(node.output, made if isinstance(made, list) else [made], strict=False)
        )


@dataclass
class Translation:
    reader: Reader
    shapes: dict[str, tuple[Dim, ...]]  # of the inputs
    size: Size  # one that it holds for
    fixed: str = ""  # why it holds for no other
    graph: Graph = field(init=False)

    def __post_init__(self) -> None:
        self.graph = self.reader.graph.copy()
        self.graph.prune()

    def shapes_at(self, size: Size) -> dict[str, list[int]]:
        return {name: sizes.evaluated(shape, size) for name, shape in self.shapes.items()}

    def whole_layers(self) -> int:
        return sum("whole" in layer for layer in self.graph.layers)


class Translator:
    def __init__(self, source: Source, examples: dict[str, Sequence[int]]) -> None:
        """`examples` are shapes that the inputs may have together, where they are known."""
        self.source, self.examples = source, examples
        self.declared = all(
            isinstance(side, int) for end in source.inputs for side in end.sides[1:]
        )
        self.shortcuts: dict[str, Any] = {}
        self.tried = Sizes()
        for end in source.inputs:
            self.check_type(end)

    def check_type(self, end: End) -> None:
        for node in self.source.model.graph.node if end.dtype.name not in COMPUTED_TYPES else ():
            if end.name in node.input and (node.op_type != "Cast" or end.dtype.kind not in "iu"):
                raise Unsupported(
                    f"operator {node.op_type} is not supported on the {end.dtype} input "
                    f"'{end.name}'; only floats are computed (node '{node_name(node)}')"
                )

    def free_axes(self, end: End, layout: tuple[int, ...]) -> list[int]:
        """Those of its axes that follow `h` and `w`."""
        free = [
            axis
            for axis, side in enumerate(end.sides)
            if isinstance(side, str) and (axis or not end.batched)
        ]
        if len(end.sides) == 4 and self.declared:
            free = [layout.index(2), layout.index(3)]
            return [] if all(end.sides[axis] == 1 for axis in free) else free
        if len(free) > 2:
            raise Unsupported(
                f"input '{end.name}' has {len(free)} free sides; its channels must be fixed"
            )
        return free

    def known_sides(self, layout: tuple[int, ...]) -> list[list[int]]:
        """For each input, the lengths of its free axes in one set of inputs that fits together."""
        ends = self.source.inputs
        free = [self.free_axes(end, layout) for end in ends]
        if self.declared or self.examples:
            return [
                [
                    int(self.examples.get(e.name, e.sides)[a])
                    if not self.declared
                    else int(e.sides[a])
                    for a in axes
                ]
                for e, axes in zip(ends, free, strict=True)
            ]
        groups = [
            tuple(e.sides[a] or e.name for a in axes) for e, axes in zip(ends, free, strict=True)
        ]
        distinct = list(dict.fromkeys(filter(None, groups)))
        trials = (
            sorted(itertools.product(range(len(RATIOS)), repeat=min(len(distinct) - 1, 4)), key=max)
            if distinct[1:]
            else []
        )
        for trial in trials[:MOST_TRIALS]:
            ratios = dict(zip(distinct[1:], (RATIOS[i] for i in trial), strict=False))
            sides = [[int(96 * ratios.get(group, 1))] * len(group) for group in groups]
            shapes = self.filled(free, sides)
            try:
                self.source.run({name: np.zeros(shape) for name, shape in shapes.items()})
                return sides
            except ValueError:
                continue
        return [list(DEFAULT_SIZE[: len(axes)]) for axes in free]

    def filled(
        self, free: list[list[int]], sides: Sequence[Sequence[Any]]
    ) -> dict[str, tuple[Any, ...]]:
        return {
            end.name: tuple(
                dict(zip(axes, own, strict=True)).get(a, 1 if isinstance(s, str) else s)
                for a, s in enumerate(end.sides)
            )
            for end, axes, own in zip(self.source.inputs, free, sides, strict=True)
        }

    def attempt(self, layout: tuple[int, ...], size: Size | None) -> Translation:
        """With `size` for the first input's free sides, or with formulas."""
        known, ends = self.known_sides(layout), self.source.inputs
        first = (*next(filter(None, known), ()), *DEFAULT_SIZE)[:2]
        reader = Reader(self.source.model, Sizes(*first, *(size or ())))
        self.tried, reader.shortcuts = reader.sizes, {} if size else dict(self.shortcuts)
        ratios = [
            [Fraction(side, whole) for side, whole in zip(own, first, strict=False)]
            for own in known
        ]
        own_size: Sequence[Dim] = size or reader.sizes.free
        sides = [
            [s * r.numerator // r.denominator for s, r in zip(own_size, own, strict=False)]
            for own in ratios
        ]
        shapes = self.filled([self.free_axes(end, layout) for end in ends], sides)
        for end in ends:
            self.add_input(reader, end, shapes[end.name], layout)
        read_graph(reader, self.source.model.graph)
        for end in self.source.outputs:
            self.add_output(reader, end)
        if not size and reader.sizes.pinned():
            raise NeedsFixedSize("its nodes fit together at one size only")
        if not size and self.declared and reader.names_a_size:
            raise NeedsFixedSize("a node names a side of its input")
        self.shortcuts |= reader.shortcuts
        made = Translation(reader, shapes, size or reader.sizes.nearest(first[0], first[1]))
        formulas = any(isinstance(layer.get("pads"), str) for layer in made.graph.layers)
        for layer, end in zip(made.graph.layers, ends, strict=False):
            if size or formulas or made.whole_layers():
                stored = reader.values[end.name].stored
                layer |= {"shape": sizes.key(stored)} if stored else {}
                layer |= {"batched": 1} if end.batched else {}
        return made

    @staticmethod
    def port_keys(end: End, axes: tuple[int, ...]) -> dict[str, Any]:
        keys: dict[str, Any] = {} if axes == tuple(range(len(axes))) else {"axes": list(axes)}
        return keys | ({} if end.dtype == np.float32 else {"dtype": end.dtype.name})

    def add_input(
        self, reader: Reader, end: End, shape: tuple[Dim, ...], layout: tuple[int, ...]
    ) -> None:
        if 0 in shape:
            user = next(
                (n for n in self.source.model.graph.node if end.name in n.input), reader.node
            )
            reader.begin(user)
            raise reader.refuse(f" on the empty input '{end.name}'")
        channels = shape[layout.index(1)] if len(shape) == 4 else None
        picture = isinstance(channels, int) and channels <= MOST_CHANNELS
        axes = layout if picture else tuple(range(len(shape)))
        kind = {"channels": channels} if picture else {"whole": 1}
        reader.graph.layers.append(
            {"name": end.name, "op": "input"} | kind | self.port_keys(end, axes)
        )
        reader.values[end.name] = Tensor(end.name, shape, axes, picture)

    def add_output(self, reader: Reader, end: End) -> None:
        reader.begin(reader.makers.get(end.name, onnx.NodeProto(output=[end.name])))
        if end.name not in reader.values:
            raise reader.refuse(f" with its further output '{end.name}'")
        if end.dtype.name not in COMPUTED_TYPES and end.dtype.kind not in "iu":
            raise reader.refuse(f" with an output of {end.dtype}")
        if any(end.name == other.name for other in self.source.inputs):
            raise Unsupported(f"'{end.name}' is both an input and an output")
        y = reader.tensor(reader.values[end.name])
        reader.graph.layers.append(
            {"name": end.name, "op": "output", "inputs": [y.layer]} | self.port_keys(end, y.axes)
        )

    def best(self, size: Size | None, layouts: Iterable[tuple[int, ...]]) -> Translation:
        """Of the ways to see the inputs, the one that streams most."""
        made, errors = [], []
        for layout in layouts:
            try:
                made.append(self.attempt(layout, size))
            except Unsupported as error:
                errors.append((error, self.tried))
            if made and not made[-1].whole_layers():
                break
        if not made:
            refusal, self.tried = next(
                (e for e in errors if isinstance(e[0], NeedsFixedSize)), errors[0]
            )
            raise refusal
        return min(made, key=Translation.whole_layers)

    def layouts(self) -> list[tuple[int, ...]]:
        """The likelier first."""
        pictures = [end.sides for end in self.source.inputs if len(end.sides) == 4]
        if not pictures or isinstance(pictures[0][3], str):
            return [PLANAR]
        if isinstance(pictures[0][1], str):
            return [CHANNELS_LAST]
        transposed = any(
            node.op_type in ("Transpose", "Reshape") for node in self.source.model.graph.node
        )
        convolves = any(node.op_type.startswith("Conv") for node in self.source.model.graph.node)
        last = pictures[0][3] < pictures[0][1] and (transposed or not convolves)
        return [CHANNELS_LAST, PLANAR] if last else [PLANAR, CHANNELS_LAST]

    def run(self, size: Size | None) -> Translation:
        if size:
            made = self.best(size, self.layouts())
            made.fixed = "that size was asked for"
            return made
        try:
            return self.best(None, self.layouts())
        except NeedsFixedSize as error:
            why, allowed = str(error), self.tried
        # Whichever axes are taken for its sides, a declared input keeps its shape.
        tries = []
        for layout in self.layouts():
            own = (*next(filter(None, self.known_sides(layout)), ()), *DEFAULT_SIZE)[:2]
            tries.append((layout, own if self.declared else allowed.nearest(own[0], own[1])))
        made = min(
            (self.best((own[0], own[1]), [layout]) for layout, own in tries),
            key=Translation.whole_layers,
        )
        made.fixed = why
        try:  # shuffles that were written for one size hold for all
            return self.best(None, self.layouts()) if self.shortcuts else made
        except NeedsFixedSize:
            return made
