"""Chooses a float network's integer formats, and turns it into a weights file."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from pelnet import operators
from pelnet.graph import Graph, Structure
from pelnet.layers import Format, Layer, is_round
from pelnet.modelfile import ModelFile
from pelnet.operators.base import Operator

SAMPLES_A_BATCH = 1_000_000  # Of a layer with more samples than this in a batch, some are skipped.
FULL_SCALE = 12000  # The largest calibration sample of a 16-bit layer becomes this integer.
# A 16-bit trunk between 8-bit layers is coarser, so that its residual weights are not tiny.
TRUNK_FULL_SCALE = 2000
LARGEST_UNIT = 2**24  # The unit of an input or output is the integer that stands for 1.0.
SMALLEST_RANGE = 1e-6  # A layer that is always zero gets this range.
KEPT_SHARE = 0.99999  # An 8-bit range ends at this quantile, and saturates rarer samples.

EndSteps = tuple[float | None, float | None]
"""The steps of the network's inputs and of its outputs. None leaves the choice to calibration."""


def _with_operators(network: Structure) -> Iterator[tuple[Layer, Operator]]:
    """Yields every layer but the inputs, with its operator."""
    for layer in network.layers:
        if layer["op"] != "input":
            yield layer, operators.named(layer["op"])


def _connected(network: Structure, ties: Iterable[list[str]]) -> dict[str, set[str]]:
    """Returns each layer's group: itself, and the layers that a chain of ties connects it to."""
    groups = {layer["name"]: {layer["name"]} for layer in network.layers}
    for names in ties:
        merged = set().union(*(groups[name] for name in names))
        groups.update(dict.fromkeys(merged, merged))
    return groups


def _format_ties(network: Structure) -> list[list[str]]:
    return [
        [*operator.shares_format_with(layer), layer["name"]]
        for layer, operator in _with_operators(network)
    ]


def groups_of_one_format(network: Structure) -> dict[str, set[str]]:
    """Groups the layers that must have the same format, because one moves another's samples."""
    return _connected(network, _format_ties(network))


def groups_of_one_type(network: Structure) -> dict[str, set[str]]:
    """Groups the layers that must have the same type and zero point: also the terms of a sum."""
    sums = [layer["inputs"] for layer, operator in _with_operators(network) if operator.sums_inputs]
    return _connected(network, _format_ties(network) + sums)


def needing_16_bits(network: Structure) -> set[str]:
    """Returns the network's ends, and the layers into and out of operators that lack 8 bits."""
    inputs, outputs = network.ends()
    names = {layer["name"] for layer in inputs + outputs}
    for layer, operator in _with_operators(network):
        if operator.needs_16_bits or "whole" in layer:
            names |= {layer["name"], *layer["inputs"]}
    return names


def byte_format(samples: np.ndarray, keep: float) -> Format:
    """Returns the 8-bit format that spans zero and the samples' quantiles 1 - keep and keep."""
    low, high = np.quantile(samples, [1 - keep, keep])
    low = min(low, 0)
    high = max(high, 0)
    step = max(high - low, SMALLEST_RANGE) / 255
    return "u8", float(step), round(-low / step)


def gather(
    batches: Iterable[dict[str, np.ndarray]], each: int = SAMPLES_A_BATCH
) -> dict[str, np.ndarray]:
    """Returns each layer's calibration samples: its extremes, and up to `each` from each batch."""
    seen: dict[str, list[np.ndarray]] = {}
    for batch in batches:
        for name, value in batch.items():
            flat = value.ravel()
            # A stride of 6n + 1 is coprime to the usual widths, so it meets every column.
            stride = len(flat) // each * 6 + 1
            extremes = np.array([flat.min(), flat.max()], flat.dtype)
            seen.setdefault(name, []).extend([flat[::stride].copy(), extremes])
    return {name: np.concatenate(parts) for name, parts in seen.items()}


def formats_for(
    network: Structure,
    seen: dict[str, np.ndarray],
    sixteen: set[str],
    steps: EndSteps = (None, None),
    trunk: tuple[str, ...] = (),
    keep: float = KEPT_SHARE,
) -> dict[str, Format]:
    """Chooses formats from calibration samples.

    A layer gets 8 bits, unless it is in `sixteen` or must have the same type as one that is.
    """
    end_steps = {
        layer["name"]: step
        for layers, step in zip(network.ends(), steps, strict=True)
        for layer in layers
    }

    rounded = {layer["name"] for layer in network.layers if is_round(layer)}

    def eight_bits(group: set[str]) -> Format:
        return byte_format(np.concatenate([seen[member] for member in sorted(group)]), keep)

    def sixteen_bits(group: set[str], full_scale: int) -> Format:
        for end, given_step in end_steps.items():
            if end in group and given_step:
                return "i16", given_step, 0
        largest = max(float(np.abs(seen[member]).max()) for member in group)
        step = max(largest, SMALLEST_RANGE) / full_scale
        if group & rounded:  # With a power of two as the step, whole numbers and halves are exact.
            step = 2.0 ** math.ceil(math.log2(max(largest, 1) / full_scale))
        if group & end_steps.keys():  # The file states an end's step as a unit, an integer.
            step = 1 / min(max(int(1 / step), 1), LARGEST_UNIT)
        return "i16", step, 0

    same_type = groups_of_one_type(network)
    formats = {}
    for name, group in groups_of_one_format(network).items():
        if same_type[name] & sixteen:
            formats[name] = sixteen_bits(group, TRUNK_FULL_SCALE if name in trunk else FULL_SCALE)
        else:
            formats[name] = eight_bits(group)

    # The terms of a sum must have one zero point. If theirs differ, they all get one format.
    for group in same_type.values():
        zero_points = {zero_point for _, _, zero_point in (formats[name] for name in group)}
        if len(zero_points) > 1:
            formats.update(dict.fromkeys(group, eight_bits(group)))
    return formats


def choose_formats(
    network: Structure,
    batches: Iterable[dict[str, np.ndarray]],
    steps: EndSteps = (None, None),
    bits: int = 8,
    wide: tuple[str, ...] = (),
    keep: float = KEPT_SHARE,
) -> dict[str, Format]:
    """Chooses formats from every layer's float output on some batches.

    Layers get `bits` bits where they can. The layers in `wide` are a 16-bit trunk. The network's
    ends have 16 bits too, with `steps` where those are given.
    """
    seen = gather(batches)
    sixteen = needing_16_bits(network) | set(wide if bits == 8 else seen)
    return formats_for(network, seen, sixteen, steps, wide, keep)


def export(graph: Graph, name: str, tool: str, attributes: dict[str, int]) -> ModelFile:
    """Returns the graph as a weights file: in integers if it has formats, and else in float."""
    model = ModelFile(name, tool, dict(attributes))
    if not graph.formats:
        model.layers = [layer | {"type": "f32"} for layer in graph.layers]
        model.tensors = dict(graph.tensors)
        return model

    for layer in graph.layers:
        sample_type, _, zero_point = graph.formats[layer["name"]]
        exported = layer | {"type": sample_type, "zero_point": zero_point}
        if layer["op"] != "input":
            keys, tensors = operators.named(layer["op"]).integers(graph, layer)
            exported |= keys
            model.tensors |= {f"{layer['name']}.{part}": t for part, t in tensors.items()}
        model.layers.append(exported)

    inputs, outputs = graph.ends()
    _state_units(graph, inputs, "input_unit", model)
    _state_units(graph, outputs, "output_unit", model)
    return model


def _state_units(graph: Graph, ends: list[Layer], attribute: str, model: ModelFile) -> None:
    """Records the units of some ends: one as an attribute, and several as a key of each layer."""
    units = {end["name"]: max(round(1 / graph.step_of(end["name"])), 1) for end in ends}
    if len(units) == 1:
        (model.attributes[attribute],) = units.values()
        return
    for layer in model.layers:
        if layer["name"] in units:
            layer["unit"] = units[layer["name"]]
