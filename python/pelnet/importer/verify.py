"""Holds the float graph to ONNX Runtime, at several sizes and on several kinds of input."""

import numpy as np

from pelnet import quantise
from pelnet._native import core
from pelnet.graph import Graph
from pelnet.importer import running
from pelnet.importer.errors import Unsupported
from pelnet.importer.reader import Tensor, node_name
from pelnet.importer.samples import random_sample
from pelnet.importer.source import Feeds, Source
from pelnet.importer.translate import Translation
from pelnet.network import Network

OTHER_SIZES = [(35, 33), (42, 30), (9, 14), (48, 80)]
TOLERANCE = 1e-3  # of the largest value
# Rounding may tip a comparison or a nearest sample the other way, and so move a few values far.
STRAY_SHARE = 1e-3


def difference(own: np.ndarray, expected: np.ndarray) -> str:
    if own.shape != expected.shape:
        return f"has the shape {list(own.shape)}, where ONNX Runtime gives {list(expected.shape)}"
    finite = np.abs(expected) < 1e29
    errors = np.abs(own[finite] - expected[finite])
    stray = ~(errors <= TOLERANCE * np.abs(expected[finite]).max(initial=0) + 1e-9)
    return (
        f"is up to {errors.max():.3g} from ONNX Runtime's"
        if stray.sum() > STRAY_SHARE * stray.size
        else ""
    )


def blame(source: Source, translation: Translation, sample: Feeds, otherwise: str) -> str:
    """The first node whose result differs."""
    reader = translation.reader
    made = {name for node in source.model.graph.node for name in node.output}
    alive = {layer["name"] for layer in translation.graph.layers}
    tensors = {
        n: t
        for n, t in reader.values.items()
        if isinstance(t, Tensor) and n in made and t.layer in alive
    }
    own = next(
        running.every_layer(translation.graph, [sample], list({t.layer for t in tensors.values()}))
    )
    for (name, tensor), expected in zip(
        tensors.items(), source.run(sample, list(tensors)), strict=True
    ):
        if fault := difference(own[tensor.layer].transpose(tensor.axes), expected):
            node = reader.makers[name]
            return f"the result of operator {node.op_type} {fault} (node '{node_name(node)}')"
    return otherwise


def check(
    source: Source, translation: Translation, network: Network, sample: Feeds, required: bool
) -> bool:
    """Whether both ran. Unless it is `required`, either may refuse the sample's size."""
    shapes = {name: list(x.shape) for name, x in sample.items()}
    try:
        own, expected = network.run_unchecked(sample), source.run(sample)
    except ValueError as error:
        if required:
            who = "the imported model" if isinstance(error, core.Error) else "ONNX Runtime"
            raise Unsupported(f"{who} refuses inputs of the shapes {shapes}: {error}") from error
        return False
    for end, a, b in zip(source.outputs, own, expected, strict=True):
        if fault := difference(a, b):
            cause = blame(source, translation, sample, f"output '{end.name}' {fault}")
            raise Unsupported(
                f"on inputs of the shapes {shapes}, {cause}; --size imports it for one size"
            )
    return True


def check_batches(source: Source, graph: Graph, sample: Feeds) -> None:
    """A batch goes through one at a time, which must be what the file means."""
    batched = [layer for layer in graph.layers if layer.get("batched")]
    both = sample | {
        a["name"]: np.concatenate([sample[a["name"]], sample[a["name"]] / 2]) for a in batched
    }
    try:
        if not batched or not any(
            map(difference, running.outputs(graph, [both])[0], source.run(both))
        ):
            return
    except ValueError:
        pass
    for layer in batched:
        del layer["batched"]


def verify(
    source: Source, translation: Translation, graph: Graph, samples: list[Feeds], scale: float
) -> int:
    """Gives the number of sizes at which it was checked."""
    try:
        network = Network(quantise.export(graph, "trial", "network", {}))
    except core.Error as error:
        raise Unsupported(str(error).replace("layer '", "node '")) from error
    shapes = translation.shapes_at(translation.size)
    usual = random_sample(source, shapes, 0, scale, 0)
    for sample in (usual, random_sample(source, shapes, -scale, scale, 1), *samples[:2]):
        check(source, translation, network, sample, True)
    check_batches(source, graph, usual)
    others = (
        set()
        if translation.fixed
        else {translation.reader.sizes.nearest(*size) for size in OTHER_SIZES}
    )
    trials = {
        str(own): own for size in sorted(others) if (own := translation.shapes_at(size)) != shapes
    }
    return 1 + sum(
        check(source, translation, network, random_sample(source, own, 0, scale, 2), False)
        for own in trials.values()
    )
