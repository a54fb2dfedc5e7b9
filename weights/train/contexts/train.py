"""Trains the example codec's learned contexts: a perceptron for each subject, in one file."""

import argparse
import math
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from contexts import data
from contexts.data import Examples
from pelnet.modelfile import ModelFile
from pelnet.train.fit import fit, share_of
from pelnet.train.network import Network
from shared import common

NAME = "depth_contexts"
MINUTES = 36
SHARES = {"holes": 0.2, "palette": 0.3, "dct": 0.3, "skip": 0.2}  # of the time
WIDTHS = (data.INPUTS, 128, 64, data.QUESTIONS)
BATCH, RATE = 2048, 3e-3
HIDDEN_UNIT = 512  # leaves room for features of up to 64
OUTPUT_UNIT = 256  # of the log2 of the odds for a 0


def build() -> nn.Sequential:
    layers = [part for a, b in pairwise(WIDTHS) for part in (nn.Linear(a, b), nn.ReLU())]
    return nn.Sequential(*layers[:-1])


def cost(network: nn.Module, examples: Examples) -> Tensor:
    """Bits for each example."""
    odds = network(examples.seen.float() / data.INPUT_UNIT) * math.log(2)
    each = F.binary_cross_entropy_with_logits(odds, (examples.bits == 0).float(), reduction="none")
    return (each * (examples.bits >= 0)).sum(1).mean() / math.log(2)


def as_graph(network: nn.Sequential) -> Network:
    graph = Network(data.INPUTS)
    for layer in list(network)[::2]:
        activation = "none" if layer is network[-1] else "relu"
        name = graph.conv(graph.layers[-1]["name"], len(layer.get_parameter("bias")), 1, activation)
        graph.set(name, "weight", layer.get_parameter("weight").detach()[:, :, None, None])
        graph.set(name, "bias", layer.get_parameter("bias").detach())
    units = [data.INPUT_UNIT, *[HIDDEN_UNIT] * (len(WIDTHS) - 2), OUTPUT_UNIT]
    graph.formats = {a["name"]: ("i16", 1 / u, 0) for a, u in zip(graph.layers, units, strict=True)}
    return graph


def add_to(model: ModelFile, subject: str, network: nn.Sequential) -> None:
    """In 16 bits, under names that start with the subject's."""
    own = as_graph(network).export(model.name, model.tool, {})
    for layer in own.layers:
        sources = (
            {"inputs": [f"{subject}_{n}" for n in layer["inputs"]]} if "inputs" in layer else {}
        )
        model.layers.append(layer | {"name": f"{subject}_{layer['name']}"} | sources)
    last = model.layers[-1]
    model.layers.append({"name": subject, "op": "output", "inputs": [last["name"]]})
    model.tensors |= {f"{subject}_{name}": tensor for name, tensor in own.tensors.items()}
    model.attributes |= own.attributes


@torch.no_grad()
def restore(network: nn.Sequential, model: ModelFile, subject: str) -> None:
    """From what add_to wrote."""
    graph, prefix = as_graph(network), f"{subject}_"
    own = [a for a in model.layers if a["name"].startswith(prefix)]
    layers = [
        a | {"name": b["name"], "inputs": b.get("inputs")}
        for a, b in zip(own, graph.layers, strict=True)
    ]
    tensors = {name.removeprefix(prefix): tensor for name, tensor in model.tensors.items()}
    graph.restore(replace(model, layers=layers, tensors=tensors))
    for layer, entry in zip(list(network)[::2], graph.layers[1:], strict=True):
        for part, value in layer.named_parameters():
            value.copy_(graph.get(entry["name"], part).view_as(value))


def train(subject: str, model: ModelFile, arguments: argparse.Namespace) -> None:
    network = build()
    examples, held_out = data.training(subject, arguments.all_data), data.validation(subject)
    run = f"{NAME}_{subject}_{arguments.minutes}_{'all' if arguments.all_data else 'clean'}"
    if arguments.start_from:
        restore(network, ModelFile.read(arguments.start_from), subject)
        run += f"_from_{common.digest(arguments.start_from)}"
    fit(
        network,
        lambda: cost(network, examples.draw(BATCH)),
        share_of(SHARES[subject], arguments.steps, arguments.minutes),
        RATE,
        common.CACHE / f"{run}.pt",
        lambda: ", ".join(f"{name} {cost(network, e):.4f}" for name, e in held_out.items()),
        shrink=0.02,
    )
    add_to(model, subject, network)


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("model", choices=[NAME])
    parser.add_argument("--all-data", action="store_true", help="depth without a clear licence too")
    parser.add_argument("--minutes", type=float, default=MINUTES, help="of processor time")
    parser.add_argument("--start-from", type=Path, help="weights to go on from")
    arguments = parser.parse_args()
    common.start(arguments)
    model = ModelFile(NAME, "contexts")
    for subject in data.SUBJECTS:
        train(subject, model, arguments)
    common.save(model, arguments.out)
