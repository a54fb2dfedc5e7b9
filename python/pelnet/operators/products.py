"""The product of matrices, and the sampling of a picture at computed positions."""

from pelnet.layers import GraphWithFormats, Integers, Layer
from pelnet.operators.base import Operator
from pelnet.requantise import rescale

MATMUL_LONGEST_PRE_SHIFT = 58  # A sum has 31 bits, and up to 27 more that its products lost.
GRID_STEP_BITS = 36  # The key "grid_step" has this many bits of fraction.
LARGEST_GRID_STEP = 2**31 - 1


class Matmul(Operator):
    name = "matmul"

    def integers(self, graph: GraphWithFormats, layer: Layer) -> Integers:
        left_step, right_step, output_step = graph.steps_around(layer)
        return rescale(left_step * right_step / output_step, MATMUL_LONGEST_PRE_SHIFT), {}


class GridSample(Operator):
    """The first input is the picture, and the second is the grid of positions."""

    name = "grid_sample"

    def shares_format_with(self, layer: Layer) -> list[str]:
        return [layer["inputs"][0]]

    def integers(self, graph: GraphWithFormats, layer: Layer) -> Integers:
        grid_step = round(graph.step_of(layer["inputs"][1]) * 2**GRID_STEP_BITS)
        return {"grid_step": min(max(grid_step, 1), LARGEST_GRID_STEP)}, {}
