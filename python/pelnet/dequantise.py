"""Turns a weights file back into a Graph with real weights, and such a Graph into the file again.

An integer file states the steps of its inputs and outputs, but of its hidden layers only ratios.
Any steps with those ratios give the same network, so this takes the ones nearest to the usual.
"""

import copy
import math
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pelnet import operators, quantise
from pelnet.graph import BYTE_WEIGHT_LIMIT, INPUTS_WITH_ONE_WIDENING, Graph
from pelnet.layers import Format, Layer, has_residual, is_convolution, owner_of
from pelnet.modelfile import ModelFile
from pelnet.operators.gdn import GAMMA_UNIT
from pelnet.operators.lines import (
    NORM_GAIN_BITS,
    NORM_MEAN_BITS,
    PROBABILITY_BITS,
    REDUCE_MEAN_BITS,
)
from pelnet.operators.pointwise import QUOTIENT_BITS
from pelnet.operators.products import GRID_STEP_BITS

USUAL_STEPS = {"u8": 1 / 32, "i16": 1 / 2048}
INTEGER_KEYS = ("type", "zero_point", "pre_shift", "shift", "multiplier", "gain", "grid_step")
WINDOW_DEFAULTS = {"kernel": [1, 1], "stride": [1, 1], "pads": [0, 0, 0, 0]}
WINDOWED = ("conv", "conv_transpose", "average_pool", "max_pool")
SUMS = ("add", "average", "identity")
# A softmax's step is read from the last knot of its curve that is at least this, and so precise.
LEAST_PRECISE_KNOT = 1000
# A Graph adds each residual with a gain of 1. A file whose gains are further off gets a warning.
RESIDUAL_GAIN_TOLERANCE = 0.05

Ratio = tuple[list[tuple[str, int]], float]
"""Some layers with an exponent each, and the product of their steps to those powers."""


def _tensor(model: ModelFile, layer: Layer, part: str) -> np.ndarray:
    return model.tensors[f"{layer['name']}.{part}"].astype(np.float64)


def _has(model: ModelFile, layer: Layer, part: str) -> bool:
    return f"{layer['name']}.{part}" in model.tensors


def _scale(model: ModelFile, layer: Layer) -> np.ndarray:
    """Returns the output's steps for each 1 of the accumulator, for each channel or for all."""
    in_tensor = _has(model, layer, "multiplier")
    multiplier = _tensor(model, layer, "multiplier") if in_tensor else layer.get("multiplier", 1)
    return np.asarray(multiplier / 2.0 ** (layer.get("pre_shift", 0) + layer.get("shift", 0)))


def _residual_gains(model: ModelFile, layer: Layer) -> np.ndarray:
    return np.asarray(_tensor(model, layer, "residual_weight") * _scale(model, layer))


def _softmax_input_step(curve: np.ndarray) -> float:
    """The curve is peak * exp(-distance * step), over distances from 0 to 65536."""
    knot = max(int((curve >= LEAST_PRECISE_KNOT).sum()) - 1, 1)
    distance = knot * 2**16 / (len(curve) - 1)
    return math.log(curve[0] / max(curve[knot], 0.5)) / distance


def _ratios(model: ModelFile, layer: Layer) -> Iterator[Ratio]:
    """Yields what a layer's integers say of the steps around it."""
    name, op, inputs = layer["name"], layer["op"], layer.get("inputs", [])
    how = layer.get("how")
    scale = float(np.median(_scale(model, layer)))
    over_output = (name, -1)
    if is_convolution(layer) and has_residual(layer):
        yield [(inputs[1], 1), over_output], float(np.median(_residual_gains(model, layer)))
    elif op in SUMS:
        weighted = _has(model, layer, "weight")
        weights = _tensor(model, layer, "weight") if weighted else np.ones(len(inputs))
        divisor = len(inputs) if op == "average" else 1
        for source, weight in zip(inputs, weights, strict=True):
            yield [(source, 1), over_output], weight * scale * divisor
    elif op == "average_pool":
        yield [(inputs[0], 1), over_output], scale * math.prod(layer["kernel"])
    elif op == "upsample_bilinear":
        yield [(inputs[0], 1), over_output], scale * (2 * layer["factor"]) ** 2
    elif op == "reduce":
        yield [(inputs[0], 1), over_output], scale * (2**REDUCE_MEAN_BITS if how == "mean" else 1)
    elif op == "matmul" or how in ("multiply", "gate"):
        yield [(inputs[0], 1), (inputs[1], 1), over_output], scale
    elif how == "divide":
        yield [(inputs[0], 1), (inputs[1], -1), over_output], scale * 2**QUOTIENT_BITS
    elif how == "greater":
        yield [over_output], scale
    elif op == "softmax":
        yield [over_output], scale * 2**PROBABILITY_BITS
        yield [(inputs[0], 1)], _softmax_input_step(_tensor(model, layer, "curve"))
    elif op == "layer_norm":
        yield [over_output], layer["gain"] / 2**NORM_GAIN_BITS
    elif op == "grid_sample":
        yield [(inputs[1], 1)], layer["grid_step"] / 2**GRID_STEP_BITS


def _formats(model: ModelFile, graph: Graph) -> dict[str, Format]:
    """Solves the ratios for the logarithms of the steps. Layers of one format share an unknown."""
    groups = quantise.groups_of_one_format(graph)
    # The first layer of a group stands for it. That is never an `output`, which may lack a type.
    leaders: dict[str, Layer] = {}
    for layer in model.layers:
        for member in groups[layer["name"]]:
            leaders.setdefault(member, layer)
    leader_of = {name: layer["name"] for name, layer in leaders.items()}
    logs = {leader_of[name]: math.log(USUAL_STEPS[it["type"]]) for name, it in leaders.items()}

    known = set()
    for ends, attribute in zip(graph.ends(), ("input_unit", "output_unit"), strict=True):
        for end in ends:
            unit = end.get("unit", model.attributes.get(attribute, 1))
            logs[leader_of[end["name"]]] = -math.log(unit)
            known.add(leader_of[end["name"]])
    columns = {name: index for index, name in enumerate(n for n in logs if n not in known)}

    # A product of 0 comes from an input that is too small to count, and says nothing of its step.
    ratios = [ratio for layer in model.layers for ratio in _ratios(model, layer) if ratio[1]]
    exponents = np.zeros((len(ratios), len(columns)))
    misses = np.zeros(len(ratios))
    for row, (terms, product) in enumerate(ratios):
        if product < 0:
            raise ValueError(f"layer '{terms[-1][0]}' has a negative gain, which has no real form")
        misses[row] = math.log(product) - sum(e * logs[leader_of[name]] for name, e in terms)
        for name, exponent in terms:
            if leader_of[name] in columns:
                exponents[row, columns[leader_of[name]]] += exponent
    if exponents.size:
        corrections = np.linalg.lstsq(exponents, misses, rcond=None)[0]
        for name, column in columns.items():
            logs[name] += corrections[column]
    return {
        name: (leader["type"], math.exp(logs[leader["name"]]), leader.get("zero_point", 0))
        for name, leader in leaders.items()
    }


def _real_convolution(model: ModelFile, graph: Graph, layer: Layer) -> dict[str, np.ndarray]:
    """This undoes operators.conv.Conv.integers."""
    name = layer["name"]
    accumulator_step = _scale(model, layer) * graph.step_of(name)
    weight_step = accumulator_step / graph.step_of(layer["inputs"][0])
    half = (1 << layer.get("pre_shift", 0)) >> 1
    if has_residual(layer):
        step_ratio = graph.step_of(name) / graph.step_of(layer["inputs"][1])
        off = np.abs(_residual_gains(model, layer) * step_ratio - 1).max()
        if off > RESIDUAL_GAIN_TOLERANCE:
            message = f"layer '{name}': the residual's gains are taken as 1, and are {off:.0%} off"
            warnings.warn(message, stacklevel=2)
    return {
        "weight": _tensor(model, layer, "weight") * weight_step.reshape(-1, 1, 1, 1),
        "bias": (_tensor(model, layer, "bias") - half) * accumulator_step,
    }


def _real_gdn(model: ModelFile, graph: Graph, layer: Layer) -> dict[str, np.ndarray]:
    input_step, output_step = graph.steps_around(layer)
    gain = 2 ** _tensor(model, layer, "exponent") * output_step / input_step
    under_root = gain ** (2 if layer["op"] == "inverse_gdn" else -2)
    gamma = _tensor(model, layer, "gamma") / (input_step**2 * GAMMA_UNIT)
    beta = _tensor(model, layer, "beta")
    return {"beta": beta * under_root, "gamma": gamma * under_root[:, None]}


def _real_tensors(model: ModelFile, graph: Graph, layer: Layer) -> dict[str, np.ndarray]:
    op = layer["op"]
    step = graph.step_of(layer["name"])
    input_steps = np.array([graph.step_of(source) for source in layer.get("inputs", [])])
    if is_convolution(layer):
        return _real_convolution(model, graph, layer)
    if op in ("gdn", "inverse_gdn"):
        return _real_gdn(model, graph, layer)
    if op == "combine" and layer["how"] not in ("multiply", "gate", "divide"):
        weights = _tensor(model, layer, "weight") if _has(model, layer, "weight") else np.ones(2)
        return {"weight": weights * _scale(model, layer) * step / input_steps}
    if op == "function":
        # The file has no step for either side of a curve, so the curve itself stays. Its knots are
        # evenly spaced from -reach to reach.
        return {"curve": _tensor(model, layer, "curve") * step, "reach": 2**15 * input_steps}
    if op == "layer_norm":
        return {
            "epsilon": _tensor(model, layer, "epsilon") * (input_steps / 2**NORM_MEAN_BITS) ** 2
        }
    if op == "take":
        return {"indices": _tensor(model, layer, "indices")}
    samples = [part for part in ("bounds", "value") if _has(model, layer, part)]
    return {part: _tensor(model, layer, part) * step for part in samples}


def _infer_weight_rules(model: ModelFile, graph: Graph) -> None:
    """Finds the rules that the file's weights were rounded by. They decide its speed and size."""
    convolutions = [layer for layer in model.layers if is_convolution(layer)]
    on_bytes = []
    on_16_bits = []
    for layer in convolutions:
        weight = _tensor(model, layer, "weight")
        if graph.type_of(layer["inputs"][0]) == "i16":
            on_16_bits.append(np.abs(weight).max())
        elif weight.shape[1:] != (INPUTS_WITH_ONE_WIDENING, 1, 1):
            on_bytes += list(weight.reshape(len(weight), -1))

    # Without `weight_rms`, nearly every channel has a weight at the end of the range.
    short_of_limit = [row for row in on_bytes if np.abs(row).max() < 0.9 * BYTE_WEIGHT_LIMIT]
    if len(short_of_limit) > len(on_bytes) / 3:
        graph.weight_rms = round(np.median([np.sqrt(np.mean(row**2)) for row in short_of_limit]))
    if on_16_bits and max(on_16_bits) <= np.iinfo(np.int8).max:
        graph.weight_limit = np.iinfo(np.int8).max
    residual_weights = [
        _tensor(model, layer, "residual_weight") for layer in convolutions if has_residual(layer)
    ]
    if residual_weights:
        mantissas, _ = np.frexp(np.concatenate(residual_weights))
        graph.exact_trunk = bool((mantissas == 0.5).all())


def is_integer(model: ModelFile) -> bool:
    return bool(model.layers[0].get("type", "f32") != "f32")


def dequantised(model: ModelFile) -> Graph:
    """Returns a single network as a Graph. That of an integer model has formats.

    Every window states its keys, and every leaky activation is a `prelu`.
    """
    model = replace(model, layers=copy.deepcopy(model.layers))
    graph = Graph(0)
    graph.layers = []
    for layer in model.layers:
        if layer["op"] in WINDOWED:
            layer.update(WINDOW_DEFAULTS | layer)
        if layer.get("activation") == "leaky_relu":
            layer["activation"] = "prelu"
        if layer["op"] != "input":
            layer.setdefault("inputs", [])
        graph.layers.append({key: layer[key] for key in layer if key not in INTEGER_KEYS})

    if not is_integer(model):
        graph.tensors = dict(model.tensors)
        for layer in graph.layers:
            if layer["op"] in SUMS and _has(model, layer, "weight"):
                raise ValueError(
                    f"layer '{layer['name']}': a float sum with weights is not handled"
                )
        return graph

    graph.formats = _formats(model, graph)
    _infer_weight_rules(model, graph)
    for layer in model.layers:
        tensors = _real_tensors(model, graph, layer)
        if layer.get("activation") == "prelu":
            multiplier = np.maximum(_tensor(model, layer, "multiplier"), 1)
            tensors["slope"] = _tensor(model, layer, "negative_multiplier") / multiplier
        for part, tensor in tensors.items():
            graph.set(layer["name"], part, tensor)
    return graph


def with_convolutions_of(graph: Graph, model: ModelFile) -> ModelFile:
    """Returns the model with the graph's convolutions. All else stays as it is, to the bit.

    The graph came from `dequantised`, of the model or of one of its networks.
    """
    changed = {layer["name"]: layer for layer in graph.layers if is_convolution(layer)}
    tensors = {key: t for key, t in model.tensors.items() if owner_of(key) not in changed}
    layers = copy.deepcopy(model.layers)
    for layer in layers:
        name = layer["name"]
        if name not in changed:
            continue
        if graph.formats:
            keys, parts = operators.named(layer["op"]).integers(graph, changed[name])
            layer.update(keys)
            tensors |= {f"{name}.{part}": tensor for part, tensor in parts.items()}
        else:
            tensors |= {key: t for key, t in graph.tensors.items() if owner_of(key) == name}
    return replace(model, layers=layers, tensors=tensors, unknown_keys=())
