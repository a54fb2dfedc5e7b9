"""Compares the float graph with ONNX Runtime, at several sizes and on several kinds of input."""

import numpy as np

from pelnet import quantise
from pelnet._native import core
from pelnet.graph import Graph
from pelnet.importer import running
from pelnet.importer.errors import Unsupported
from pelnet.importer.reader import HUGE, node_name
from pelnet.importer.samples import random_sample
from pelnet.importer.source import Feeds, Source
from pelnet.importer.tensors import Tensor
from pelnet.importer.translate import Translation
from pelnet.network import Network

OTHER_SIZES = [(35, 33), (42, 30), (9, 14), (48, 80)]  # The nearest allowed sizes are checked.
CHECKED_USER_SAMPLES = 2
# A value may be off by this share of its tensor's largest value, and by the absolute tolerance.
RELATIVE_TOLERANCE = 1e-3
ABSOLUTE_TOLERANCE = 1e-9
# This share of the values may be further off. Rounding can tip a comparison, or the choice of a
# nearest sample, the other way.
OUTLIER_SHARE = 1e-3


def mismatch(actual: np.ndarray, expected: np.ndarray) -> str | None:
    """Says how a tensor differs from ONNX Runtime's, in words that follow its name."""
    if actual.shape != expected.shape:
        return (
            f"has the shape {list(actual.shape)}, where ONNX Runtime gives {list(expected.shape)}"
        )
    finite = np.abs(expected) < HUGE / 10  # Infinities, and what stands in for them, are left out.
    errors = np.abs(actual[finite] - expected[finite])
    tolerance = RELATIVE_TOLERANCE * np.abs(expected[finite]).max(initial=0) + ABSOLUTE_TOLERANCE
    outliers = ~(errors <= tolerance)  # A NaN is an outlier too.
    if outliers.sum() > OUTLIER_SHARE * outliers.size:
        return f"is up to {errors.max():.3g} from ONNX Runtime's"
    return None


def first_wrong_node(source: Source, translation: Translation, sample: Feeds) -> str | None:
    """Describes the first node whose result differs from ONNX Runtime's."""
    reader = translation.reader
    node_outputs = {name for node in source.model.graph.node for name in node.output}
    layer_names = {layer["name"] for layer in translation.graph.layers}
    tensors = {
        name: value
        for name, value in reader.values.items()
        if name in node_outputs and isinstance(value, Tensor) and value.layer in layer_names
    }
    layers = list({tensor.layer for tensor in tensors.values()})
    actual = next(running.layer_values(translation.graph, [sample], layers))
    expected = dict(zip(tensors, source.run(sample, list(tensors)), strict=True))

    for name, tensor in tensors.items():
        fault = mismatch(actual[tensor.layer].transpose(tensor.axes), expected[name])
        if fault:
            node = reader.producers[name]
            return f"the result of operator {node.op_type} {fault} (node '{node_name(node)}')"
    return None


def check_sample(
    source: Source, translation: Translation, network: Network, sample: Feeds, *, must_run: bool
) -> bool:
    """Refuses the import if the two differ on a sample. Returns whether both ran.

    Unless they `must_run`, either may refuse the sample's size.
    """
    shapes = {name: list(x.shape) for name, x in sample.items()}
    try:
        actual = network.run_unchecked(sample)
        expected = source.run(sample)
    except ValueError as error:
        if not must_run:
            return False
        who = "the imported model" if isinstance(error, core.Error) else "ONNX Runtime"
        raise Unsupported(f"{who} refuses inputs of the shapes {shapes}: {error}") from error

    for port, output, expected_output in zip(source.outputs, actual, expected, strict=True):
        fault = mismatch(output, expected_output)
        if fault:
            cause = first_wrong_node(source, translation, sample) or f"output '{port.name}' {fault}"
            raise Unsupported(
                f"on inputs of the shapes {shapes}, {cause}; --size imports it for one size"
            )
    return True


def agrees_on(source: Source, graph: Graph, sample: Feeds) -> bool:
    """Says whether both run on a sample, and give the same."""
    try:
        (actual,) = running.outputs(graph, [sample])
        expected = source.run(sample)
    except ValueError:
        return False
    return not any(map(mismatch, actual, expected))


def withdraw_wrong_batching(source: Source, graph: Graph, sample: Feeds) -> None:
    """Removes the key "batched" if the examples of a batch are not independent in the file.

    That key makes pelnet run a batch one example at a time.
    """
    batched = [layer for layer in graph.layers if layer.get("batched")]
    if not batched:
        return
    batch_of_two = dict(sample)
    for layer in batched:
        example = sample[layer["name"]]
        batch_of_two[layer["name"]] = np.concatenate([example, example / 2])
    if not agrees_on(source, graph, batch_of_two):
        for layer in batched:
            del layer["batched"]


def other_shapes(translation: Translation) -> list[dict[str, list[int]]]:
    """Returns distinct shapes of the inputs that the graph allows, besides the usual ones."""
    if translation.why_fixed:
        return []
    distinct = [translation.shapes_at(translation.size)]
    for size in sorted(map(translation.reader.grid.nearest, OTHER_SIZES)):
        shapes = translation.shapes_at(size)
        if shapes not in distinct:
            distinct.append(shapes)
    return distinct[1:]


def verify(
    source: Source, translation: Translation, graph: Graph, samples: list[Feeds], white: float
) -> int:
    """Checks `graph`, the fused form of the translation. Returns the number of sizes checked."""
    try:
        network = Network(quantise.export(graph, "trial", "network", {}))
    except core.Error as error:
        # Layers are named after nodes, which are what the user knows.
        raise Unsupported(str(error).replace("layer '", "node '")) from error

    shapes = translation.shapes_at(translation.size)
    positive = random_sample(source, shapes, 0, white, seed=0)
    signed = random_sample(source, shapes, -white, white, seed=1)
    for sample in (positive, signed, *samples[:CHECKED_USER_SAMPLES]):
        check_sample(source, translation, network, sample, must_run=True)
    withdraw_wrong_batching(source, graph, positive)

    sizes_checked = 1
    for shapes in other_shapes(translation):
        sample = random_sample(source, shapes, 0, white, seed=2)
        if check_sample(source, translation, network, sample, must_run=False):
            sizes_checked += 1
    return sizes_checked
