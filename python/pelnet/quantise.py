"""Chooses a float network's integer formats, and turns it into a weights file."""

from collections.abc import Callable, Iterable

import numpy as np

from pelnet import operators
from pelnet.graph import Graph, Structure
from pelnet.modelfile import ModelFile
from pelnet.operators.base import Format, Layer, Operator

SAMPLES_A_BATCH = 1_000_000  # of each layer, about; more are thinned out
# What the largest calibration sample becomes in 16 bits. A trunk between 8-bit layers is coarser,
# so that its residual weights are not tiny.
FULL_SCALE, TRUNK_FULL_SCALE = 12000, 2000
LARGEST_UNIT = 2**24


def layers_where(network: Structure, holds: Callable[[Operator], bool]) -> list[Layer]:
    return [a for a in network.layers if a["op"] != "input" and holds(operators.named(a["op"]))]


def tied(network: Structure, with_sums: bool) -> dict[str, set[str]]:
    """Each layer's companions: those it shares samples with, or also those it is summed with."""
    groups = {layer["name"]: {layer["name"]} for layer in network.layers}
    ties = [
        [*operators.named(layer["op"]).shares_with(layer), layer["name"]]
        for layer in layers_where(network, lambda _: True)
    ]
    if with_sums:
        ties += [layer["inputs"] for layer in layers_where(network, lambda o: o.sums_inputs)]
    for names in ties:
        joined = set().union(*(groups[name] for name in names))
        groups.update(dict.fromkeys(joined, joined))
    return groups


def byte_format(samples: np.ndarray, keep: float) -> Format:
    """Eight bits over all but the outermost 1 - keep of the samples."""
    low, high = np.quantile(samples, [1 - keep, keep])
    step = max(max(high, 0) - min(low, 0), 1e-6) / 255
    return "u8", float(step), round(-min(low, 0) / step)


def gather(
    batches: Iterable[dict[str, np.ndarray]], each: int = SAMPLES_A_BATCH
) -> dict[str, np.ndarray]:
    """For each layer, its extremes and some of its samples."""
    seen: dict[str, list[np.ndarray]] = {}
    for batch in batches:
        for name, value in batch.items():
            flat = value.ravel()
            every = len(flat) // each * 6 + 1  # coprime to the usual widths
            seen.setdefault(name, []).extend(
                [flat[::every].copy(), np.array([flat.min(), flat.max()], flat.dtype)]
            )
    return {name: np.concatenate(parts) for name, parts in seen.items()}


def needing_16_bits(network: Structure) -> set[str]:
    names = {layer["name"] for ends in network.ends() for layer in ends}
    for layer in layers_where(network, lambda _: True):
        if operators.named(layer["op"]).needs_16_bits or "whole" in layer:
            names |= {layer["name"], *layer["inputs"]}
    return names


def formats_for(
    network: Structure,
    seen: dict[str, np.ndarray],
    sixteen: set[str],
    steps: tuple[float | None, float | None] = (None, None),
    trunk: tuple[str, ...] = (),
    keep: float = 0.99999,
) -> dict[str, Format]:
    """Eight bits, but for the layers in `sixteen` and those that must have the same type."""

    def samples_of(group: set[str]) -> np.ndarray:
        return np.concatenate([seen[member] for member in sorted(group)])

    ends = {a["name"]: step for side, step in zip(network.ends(), steps, strict=True) for a in side}
    same_type, formats = tied(network, with_sums=True), {}
    for name, group in tied(network, with_sums=False).items():
        if not same_type[name] & sixteen:
            formats[name] = byte_format(samples_of(group), keep)
            continue
        largest = max(max(float(np.abs(seen[member]).max()) for member in group), 1e-6)
        roomy = largest / (TRUNK_FULL_SCALE if name in trunk else FULL_SCALE)
        if group & ends.keys():  # the file states these steps as whole numbers in 1.0
            roomy = 1 / min(max(int(1 / roomy), 1), LARGEST_UNIT)
        fixed = [step for end, step in ends.items() if end in group and step]
        formats[name] = ("i16", fixed[0] if fixed else roomy, 0)
    for group in same_type.values():  # summed layers must share a zero point too
        if len({formats[name][2] for name in group}) > 1:
            formats.update(dict.fromkeys(group, byte_format(samples_of(group), keep)))
    return formats


def choose_formats(
    network: Structure,
    batches: Iterable[dict[str, np.ndarray]],
    steps: tuple[float | None, float | None] = (None, None),
    bits: int = 8,
    wide: tuple[str, ...] = (),
    keep: float = 0.99999,
) -> dict[str, Format]:
    """From every layer's float output on some batches.

    The layers in `wide` are 16-bit, and so are the ends, with `steps` where given.
    """
    seen = gather(batches)
    sixteen = {*needing_16_bits(network), *(wide if bits == 8 else seen)}
    return formats_for(network, seen, sixteen, steps, wide, keep)


def export(graph: Graph, name: str, tool: str, attributes: dict[str, int]) -> ModelFile:
    """Integers if the graph has formats, else float."""
    model = ModelFile(name, tool, dict(attributes))
    if not graph.formats:
        model.layers = [layer | {"type": "f32"} for layer in graph.layers]
        model.tensors = dict(graph.tensors)
        return model
    for layer in graph.layers:
        kind, _, zero = graph.formats[layer["name"]]
        model.layers.append(layer | {"type": kind, "zero_point": zero})
        if layer["op"] != "input":
            keys, tensors = operators.named(layer["op"]).integers(graph, layer)
            model.layers[-1] |= keys
            model.tensors |= {f"{layer['name']}.{part}": t for part, t in tensors.items()}
    for end, layers in zip(("input", "output"), graph.ends(), strict=True):
        units = {a["name"]: max(round(1 / graph.formats[a["name"]][1]), 1) for a in layers}
        if len(units) == 1:
            model.attributes[f"{end}_unit"] = units.popitem()[1]
        for layer in model.layers:
            layer |= {"unit": units[layer["name"]]} if layer["name"] in units else {}
    return model
