"""Compares the float graph with ONNX Runtime, at several sizes and on several kinds of input."""

import numpy as np

from pelnet import quantise
from pelnet._native import core
from pelnet.graph import Graph
from pelnet.importer import running
from pelnet.importer.errors import Unsupported, warn
from pelnet.importer.quantisers import with_rounding
from pelnet.importer.reader import HUGE, node_name
from pelnet.importer.samples import HOLE_SHARES, random_sample, with_zeros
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
# In a quantised file, a value that rounds the other way tips further ones after it. So a value may
# also be off by so many times the most that all the rounding before it changes its tensor.
ROUNDING_TOLERANCE = 3


def rounding_slack(rounded: np.ndarray, unrounded: np.ndarray) -> float:
    finite = np.isfinite(rounded) & np.isfinite(unrounded)
    return ROUNDING_TOLERANCE * float(np.abs(rounded[finite] - unrounded[finite]).max(initial=0))


class FloatModel:
    """Runs the float form of a graph."""

    def __init__(self, graph: Graph) -> None:
        self.network = Network(quantise.export(with_rounding(graph), "trial", "network", {}))
        self.unrounded = None
        if graph.stated_formats:
            self.unrounded = Network(quantise.export(graph, "trial", "network", {}))

    def run(self, sample: Feeds) -> tuple[list[np.ndarray], list[float]]:
        """Returns the outputs, and the error that the file's quantisers may cause in each."""
        outputs = self.network.run_unchecked(sample)
        if self.unrounded is None:
            return outputs, [0.0] * len(outputs)
        return outputs, list(map(rounding_slack, outputs, self.unrounded.run_unchecked(sample)))


def mismatch(actual: np.ndarray, expected: np.ndarray, slack: float) -> str | None:
    """Says how a tensor differs from ONNX Runtime's, in words that follow its name."""
    if actual.shape != expected.shape:
        return (
            f"has the shape {list(actual.shape)}, where ONNX Runtime gives {list(expected.shape)}"
        )
    finite = np.abs(expected) < HUGE / 10  # Infinities, and what stands in for them, are left out.
    errors = np.abs(actual[finite] - expected[finite])
    tolerance = RELATIVE_TOLERANCE * np.abs(expected[finite]).max(initial=0) + ABSOLUTE_TOLERANCE
    outliers = ~(errors <= tolerance + slack)  # A NaN is an outlier too.
    if outliers.sum() <= OUTLIER_SHARE * outliers.size:
        return None
    if not np.isfinite(errors).all():
        return "is not finite where ONNX Runtime's is"
    return f"is up to {errors.max():.3g} from ONNX Runtime's"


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
    actual = next(running.layer_values(with_rounding(translation.graph), [sample], layers))
    unrounded = next(running.layer_values(translation.graph, [sample], layers))
    expected = dict(zip(tensors, source.run(sample, list(tensors)), strict=True))

    for name, tensor in tensors.items():
        slack = rounding_slack(actual[tensor.layer], unrounded[tensor.layer])
        fault = mismatch(actual[tensor.layer].transpose(tensor.axes), expected[name], slack)
        if fault:
            node = reader.producers[name]
            return f"the result of operator {node.op_type} {fault} (node '{node_name(node)}')"
    return None


def check_sample(
    source: Source, translation: Translation, model: FloatModel, sample: Feeds, *, must_run: bool
) -> bool:
    """Refuses the import if the two differ on a sample. Returns whether both ran.

    Unless they `must_run`, either may refuse the sample's size.
    """
    shapes = {name: list(x.shape) for name, x in sample.items()}
    try:
        actual, slacks = model.run(sample)
        expected = source.run(sample)
    except ValueError as error:
        if not must_run:
            return False
        who = "the imported model" if isinstance(error, core.Error) else "ONNX Runtime"
        raise Unsupported(f"{who} refuses inputs of the shapes {shapes}: {error}") from error

    faults = map(mismatch, actual, expected, slacks)
    for port, fault in zip(source.outputs, faults, strict=True):
        if fault:
            cause = first_wrong_node(source, translation, sample) or f"output '{port.name}' {fault}"
            raise Unsupported(
                f"on inputs of the shapes {shapes}, {cause}; --size imports it for one size"
            )
    return True


def check_zeros(source: Source, translation: Translation, model: FloatModel, sample: Feeds) -> None:
    """Compares the two on the sample with a hole of exact zeros, and on zeros alone.

    A network that divides by next to nothing there magnifies the rounding of floats, in ONNX
    Runtime too. So only a result that is not finite is refused, and any other gets a warning.
    """
    usual = [y[np.abs(y) < HUGE / 10] for y in source.run(sample)]
    usual_slacks = [RELATIVE_TOLERANCE * float(np.abs(y).max(initial=0)) for y in usual]
    for share in HOLE_SHARES:
        zeros = with_zeros(translation, sample, share)
        actual, slacks = model.run(zeros)
        expected = source.run(zeros)
        faults = map(mismatch, actual, expected, np.add(slacks, usual_slacks))
        for port, fault, y, wanted in zip(source.outputs, faults, actual, expected, strict=True):
            if not fault:
                continue
            text = f"on inputs with exact zeros, output '{port.name}' {fault}"
            if (np.isfinite(wanted) & ~np.isfinite(y)).any():
                raise Unsupported(f"{text}: {first_wrong_node(source, translation, zeros)}")
            warn(text)
            return


def agrees_on(source: Source, graph: Graph, sample: Feeds) -> bool:
    """Says whether both run on a sample, and give the same."""
    try:
        actual, slacks = FloatModel(graph).run(sample)
        expected = source.run(sample)
    except ValueError:
        return False
    return not any(map(mismatch, actual, expected, slacks))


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
        model = FloatModel(graph)
    except core.Error as error:
        # Layers are named after nodes, which are what the user knows.
        raise Unsupported(str(error).replace("layer '", "node '")) from error

    shapes = translation.shapes_at(translation.size)
    positive = random_sample(source, shapes, 0, white, seed=0)
    signed = random_sample(source, shapes, -white, white, seed=1)
    for sample in (positive, signed, *samples[:CHECKED_USER_SAMPLES]):
        check_sample(source, translation, model, sample, must_run=True)
    check_zeros(source, translation, model, positive)
    withdraw_wrong_batching(source, graph, positive)

    sizes_checked = 1
    for shapes in other_shapes(translation):
        sample = random_sample(source, shapes, 0, white, seed=2)
        if check_sample(source, translation, model, sample, must_run=False):
            sizes_checked += 1
    return sizes_checked
