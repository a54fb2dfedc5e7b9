"""Finds how the ports of a filter lie on a picture, from their shapes and their stated channels.

A port's "spacing" is the number of luma samples from one of its positions to the next. The "area"
is the width and the height, in luma samples, that the inputs cover.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pelnet.filter_ports import PortContents
from pelnet.importer.errors import Unsupported
from pelnet.importer.filters.words import StatedChannel, StatedPorts
from pelnet.importer.tensors import CHANNEL, CHANNELS_LAST, COLUMN, PLANAR, ROW, Axes

SPACINGS = (1, 2, 4, 8, 16)
LUMA = 0

Area = tuple[int, int]


@dataclass(frozen=True)
class Grid:
    """The positions of a port. One without rows and columns has a single position."""

    columns: int = 1
    rows: int = 1

    @property
    def is_single(self) -> bool:
        return self.columns == self.rows == 1


def layout_of(shape: Sequence[int], channels: int, likely: Axes) -> Axes | None:
    """Returns the layout in which a shape is one picture of so many channels, if there is one."""
    for layout in (likely, PLANAR, CHANNELS_LAST):
        if len(shape) == 4 and shape[0] == 1 and shape[layout.index(CHANNEL)] == channels:
            return layout
    return None


def grids_of(
    stated: StatedPorts, shapes: Mapping[str, Sequence[int]], likely: Axes
) -> dict[str, Grid]:
    grids = {}
    for name, channels in stated.items():
        shape = shapes[name]
        layout = layout_of(shape, len(channels), likely)
        if math.prod(shape) == len(channels):
            grids[name] = Grid()
        elif layout:
            grids[name] = Grid(shape[layout.index(COLUMN)], shape[layout.index(ROW)])
        else:
            raise Unsupported(
                f"'{name}' has the shape {list(shape)}, and so is no picture of the "
                f"{len(channels)} channels that its description gives"
            )
    return grids


def stated_spacing(channels: Sequence[StatedChannel]) -> int | None:
    """Returns the spacing that a port's luma shows, if it has any."""
    return next((channel.side for channel in channels if channel.plane == LUMA), None)


def input_area(inputs: StatedPorts, grids: Mapping[str, Grid]) -> Area:
    """Takes the area from an input with luma. A filter without any is taken to be for 4:2:0."""
    areas = [
        (channel.plane, channel.side * (1 if channel.plane == LUMA else 2), grids[name])
        for name, channels in inputs.items()
        for channel in channels
        if channel.plane is not None and not grids[name].is_single
    ]
    if not areas:
        raise Unsupported("no input that holds samples has rows and columns")
    _, spacing, grid = min(areas, key=lambda entry: entry[0] != LUMA)
    return grid.columns * spacing, grid.rows * spacing


def _placed(name: str, channels: Sequence[StatedChannel], spacing: int) -> PortContents:
    for channel in channels:
        too_many = channel.side > max(spacing, 1)
        wrong_luma = channel.plane == LUMA and channel.side != spacing
        if too_many or wrong_luma:
            raise Unsupported(
                f"a position of '{name}' covers {spacing}x{spacing} luma samples, and its "
                f"description has {channel.side}x{channel.side} of '{channel.source}' in one"
            )
    return PortContents(name, spacing, [channel.placed(spacing) for channel in channels])


def place_inputs(inputs: StatedPorts, grids: Mapping[str, Grid], area: Area) -> list[PortContents]:
    """An input with a single position gets the spacing 0."""
    ports = []
    for name, channels in inputs.items():
        grid = grids[name]
        spacing = 0 if grid.is_single else area[0] // grid.columns
        covers = spacing in SPACINGS and (grid.columns * spacing, grid.rows * spacing) == area
        if not grid.is_single and not covers:
            raise Unsupported(
                f"input '{name}' has {grid.columns}x{grid.rows} positions, which do not divide the "
                f"{area[0]}x{area[1]} luma samples of the others by a power of two up to 16"
            )
        ports.append(_placed(name, channels, spacing))
    return ports


def place_outputs(
    outputs: StatedPorts, grids: Mapping[str, Grid], area: Area
) -> tuple[list[PortContents], int]:
    """Also returns the border: the luma samples that the outputs lack on each side."""
    ports = []
    borders = set()
    for name, channels in outputs.items():
        grid = grids[name]
        fitting = [spacing for spacing in SPACINGS if grid.columns * spacing <= area[0]]
        spacing = stated_spacing(channels) or max(fitting, default=1)
        lacking_columns = area[0] - grid.columns * spacing
        lacking_rows = area[1] - grid.rows * spacing
        if lacking_columns != lacking_rows or lacking_rows < 0 or lacking_rows % 2:
            raise Unsupported(
                f"as described, output '{name}' covers {grid.columns * spacing}x"
                f"{grid.rows * spacing} luma samples of the inputs' {area[0]}x{area[1]}. A filter "
                "keeps the size, or lacks the same border on each side"
            )
        borders.add(lacking_rows // 2)
        ports.append(_placed(name, channels, spacing))
    if len(borders) > 1:
        raise Unsupported(f"the outputs lack different borders: {sorted(borders)} luma samples")
    return ports, borders.pop()
