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
    return [layer for layer in network.layers[1:] if holds(operators.named(layer["op"]))]


def tied(network: Structure, with_sums: bool) -> dict[str, set[str]]:
    """Each layer's companions: those it shares samples with, or also those it is summed with."""
    groups = {layer["name"]: {layer["name"]} for layer in network.layers}
    ties = [[*layer["inputs"], layer["name"]] for layer in layers_where(network, lambda o: o.moves)]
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


def choose_formats(
    network: Structure,
    batches: Iterable[dict[str, np.ndarray]],
    steps: tuple[float | None, float | None] = (None, None),
    bits: int = 8,
    wide: tuple[str, ...] = (),
    keep: float = 0.99999,
) -> dict[str, Format]:
    """From every layer's float output on some batches.

    The layers in `wide` are 16-bit, and so are the two ends, with `steps` where given.
    """
    seen: dict[str, list[np.ndarray]] = {layer["name"]: [] for layer in network.layers}
    for batch in batches:
        for name, value in batch.items():
            flat = value.ravel()
            every = len(flat) // SAMPLES_A_BATCH * 6 + 1  # coprime to the usual widths
            seen[name] += [flat[::every].copy(), np.array([flat.min(), flat.max()])]

    def samples_of(group: set[str]) -> np.ndarray:
        return np.concatenate([part for member in sorted(group) for part in seen[member]])

    ends = dict(zip(("input", network.layers[-1]["name"]), steps, strict=True))
    same_type, sixteen = tied(network, with_sums=True), {*ends, *wide}
    for layer in layers_where(network, lambda operator: operator.needs_16_bits):
        sixteen |= {layer["name"], *layer["inputs"]}

    formats = {}
    for name, group in tied(network, with_sums=False).items():
        if bits == 8 and not same_type[name] & sixteen:
            formats[name] = byte_format(samples_of(group), keep)
            continue
        largest = max(float(np.abs(samples_of(group)).max()), 1e-6)
        roomy = largest / (TRUNK_FULL_SCALE if name in wide else FULL_SCALE)
        if group & ends.keys():  # the file states these steps as whole numbers in 1.0
            roomy = 1 / min(max(int(1 / roomy), 1), LARGEST_UNIT)
        fixed = [step for end, step in ends.items() if end in group and step]
        formats[name] = ("i16", fixed[0] if fixed else roomy, 0)
    for group in same_type.values():  # summed layers must share a zero point too
        if len({formats[name][2] for name in group}) > 1:
            formats.update(dict.fromkeys(group, byte_format(samples_of(group), keep)))
    return formats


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
    for end, layer in (("input", graph.layers[0]), ("output", graph.layers[-1])):
        model.attributes[f"{end}_unit"] = max(round(1 / graph.formats[layer["name"]][1]), 1)
    return model
