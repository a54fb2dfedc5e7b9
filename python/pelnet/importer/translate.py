"""Turns an ONNX file into a float Graph: for inputs of every size if it can, and else for one size.

Two things must be chosen before the graph can be read: the layout of the inputs, and whether their
sides are formulas or numbers. Only reading the graph shows whether a choice works. So one reading,
`Translator.read`, gives either a Translation or a Refusal, and `Translator.translate` decides
between those results:

1. Read it with formulas, in each likely layout. If one works, take the one that streams most.
2. If a refusal says that the graph needs a fixed size, read it with numbers. Otherwise give up.
3. That reading may recognise pixel shuffles whose reshapes name the sides of that one size. Read it
   with formulas once more, with shuffles in their place. If that works, take it.

The layout is planar (NCHW) or channels last (NHWC). A side is the length of one axis, and a formula
states it in terms of the input's height `h` and width `w` (sizes.py). A layer streams if the engine
runs it row by row. Any other layer is "whole", and needs its whole input in memory.
"""

import math
from dataclasses import dataclass

from pelnet.graph import Graph
from pelnet.importer import sizes, traversal
from pelnet.importer.errors import NeedsFixedSize, Unsupported
from pelnet.importer.input_shapes import Examples, InputShapes, Shapes, likely_layouts
from pelnet.importer.reader import Reader
from pelnet.importer.sizes import Size, SizeGrid
from pelnet.importer.source import Source
from pelnet.importer.tensors import Shuffle, Tensor

# The importer holds all of a tensor at once, in float and several times over.
MOST_ELEMENTS = 2**30


@dataclass
class Translation:
    """The result of a reading that worked."""

    graph: Graph
    reader: Reader
    """It knows which layer holds each of ONNX's tensors, and which sizes the graph allows."""
    shapes: Shapes
    """The shapes of the inputs."""
    size: Size
    """One size that the graph holds for."""
    why_fixed: str = ""
    """Why the graph holds for no other size. It is empty if the graph does."""

    def shapes_at(self, size: Size) -> dict[str, list[int]]:
        return {name: sizes.evaluated(shape, size) for name, shape in self.shapes.items()}

    def elements_at(self, size: Size) -> dict[str, int]:
        """Returns the number of elements in each layer that holds one of ONNX's tensors."""
        tensors = [value for value in self.reader.values.values() if isinstance(value, Tensor)]
        return {x.layer: math.prod(sizes.evaluated(x.shape, size)) for x in tensors}

    def whole_layers(self) -> int:
        """Counts the layers that do not stream."""
        return sum("whole" in layer for layer in self.graph.layers)


@dataclass
class Refusal:
    """The result of a reading that did not work."""

    error: Unsupported
    grid: SizeGrid
    """The sizes that the nodes allowed, up to the one that was refused."""

    @property
    def needs_fixed_size(self) -> bool:
        return isinstance(self.error, NeedsFixedSize)


def best_of(results: list[Translation | Refusal]) -> Translation | Refusal:
    """Picks the translation that streams most, or else a refusal that a fixed size may solve.

    Among equals it picks the first, which has the likelier layout.
    """
    translations = [result for result in results if isinstance(result, Translation)]
    if translations:
        return min(translations, key=Translation.whole_layers)
    refusals = [result for result in results if isinstance(result, Refusal)]
    return next((refusal for refusal in refusals if refusal.needs_fixed_size), refusals[0])


def accepted(result: Translation | Refusal) -> Translation:
    """Returns a translation. A refusal ends the import."""
    if isinstance(result, Refusal):
        raise result.error
    return result


class Translator:
    def __init__(self, source: Source, examples: Examples) -> None:
        traversal.check_input_types(source)
        self.source = source
        self.candidates = [
            InputShapes(source, layout, examples) for layout in likely_layouts(source)
        ]
        # Every reading that works adds the shuffles that it recognised.
        self.known_shuffles: dict[str, Shuffle] = {}

    def translate(self, requested_size: Size | None) -> Translation:
        if requested_size:
            translation = accepted(self.read_in_best_layout(requested_size))
            translation.why_fixed = "that size was asked for"
            return translation

        with_formulas = self.read_in_best_layout(size=None)
        if isinstance(with_formulas, Translation) or not with_formulas.needs_fixed_size:
            return accepted(with_formulas)

        with_numbers = self.read_at_usual_size(with_formulas)
        if not self.known_shuffles:
            return with_numbers

        with_shuffles = self.read_in_best_layout(size=None)
        if isinstance(with_shuffles, Refusal) and with_shuffles.needs_fixed_size:
            return with_numbers
        return accepted(with_shuffles)

    def read_in_best_layout(self, size: Size | None) -> Translation | Refusal:
        results = []
        for inputs in self.candidates:
            result = self.read(inputs, size)
            results.append(result)
            if isinstance(result, Translation) and result.whole_layers() == 0:
                break  # No other layout can do better.
        return best_of(results)

    def read_at_usual_size(self, refusal: Refusal) -> Translation:
        """Reads the graph for one size, after `refusal` has shown that it needs that.

        The usual size comes from the file, from the user's example inputs, or from a search.
        """
        translations = []
        for inputs in self.candidates:
            if self.source.has_fixed_shapes:
                # In either layout, this gives the inputs the shapes that the file declares.
                size = inputs.usual_size
            else:
                size = refusal.grid.nearest(inputs.usual_size)
            translations.append(accepted(self.read(inputs, size)))
        translation = min(translations, key=Translation.whole_layers)
        translation.why_fixed = str(refusal.error)
        return translation

    def read(self, inputs: InputShapes, size: Size | None) -> Translation | Refusal:
        """Reads the graph once: with `size` for `h` and `w`, or with formulas if that is None."""
        if size is None:
            grid = SizeGrid(*inputs.usual_size)
            reader = Reader(self.source.model, grid, self.known_shuffles)
            shapes = inputs.at(grid.free_sides)
        else:
            grid = SizeGrid(*inputs.usual_size, *size)
            reader = Reader(self.source.model, grid, shuffles={})
            shapes = inputs.at(size)

        try:
            traversal.read_model(reader, self.source, shapes, inputs.layout)
        except Unsupported as error:
            return Refusal(error, grid)
        if size is None and grid.allows_only_one_size():
            return Refusal(NeedsFixedSize("its nodes fit together at one size only"), grid)
        if size is None and self.source.has_fixed_shapes and reader.found_literal_side:
            return Refusal(NeedsFixedSize("a node names a side of its input"), grid)

        self.known_shuffles |= reader.shuffles
        graph = reader.graph.copy()
        graph.prune()
        translation = Translation(graph, reader, shapes, size or grid.nearest(inputs.usual_size))
        name, count = max(translation.elements_at(translation.size).items(), key=lambda x: x[1])
        if count > MOST_ELEMENTS:
            cause = (
                f"with inputs of the shapes {translation.shapes_at(translation.size)}, '{name}' "
                f"has {count} elements, and the importer can check at most {MOST_ELEMENTS}. Give "
                "a smaller --size, and run the model block by block"
            )
            return Refusal(Unsupported(cause), grid)
        # Without the key "shape", an input is a picture of any size. That is enough unless the size
        # is fixed, or a layer needs to know which sides `h` and `w` are. `sizes.as_key` gives text
        # for pads that are formulas.
        pads_vary = any(isinstance(layer.get("pads"), str) for layer in graph.layers)
        if size is not None or pads_vary or translation.whole_layers():
            self.state_input_shapes(translation)
        return translation

    def state_input_shapes(self, translation: Translation) -> None:
        """Writes each input's shape, and whether it has a batch axis, into its layer."""
        for port in self.source.inputs:
            layer = translation.graph.layer(port.name)
            layer_shape = translation.reader.values[port.name].layer_shape
            if layer_shape:
                layer["shape"] = sizes.as_key(layer_shape)
            if port.batched:
                layer["batched"] = 1
