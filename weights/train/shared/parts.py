"""Puts several networks into one weights file, and takes them out again.

A prefix on the names of its layers and tensors keeps each network apart.
"""

from collections.abc import Callable

from pelnet.modelfile import ModelFile
from pelnet.operators.base import Layer


def renamed(layer: Layer, rename: Callable[[str], str]) -> Layer:
    result = layer | {"name": rename(layer["name"])}
    if "inputs" in layer:
        result["inputs"] = [rename(source) for source in layer["inputs"]]
    return result


def append(model: ModelFile, part: ModelFile, prefix: str) -> None:
    model.layers += [renamed(layer, lambda name: prefix + name) for layer in part.layers]
    model.tensors |= {prefix + key: tensor for key, tensor in part.tensors.items()}


def extract(model: ModelFile, prefix: str) -> ModelFile:
    def plain(name: str) -> str:
        return name.removeprefix(prefix)

    layers = [renamed(layer, plain) for layer in model.layers if layer["name"].startswith(prefix)]
    tensors = {plain(key): value for key, value in model.tensors.items() if key.startswith(prefix)}
    return ModelFile(model.name, "network", {}, layers, tensors)
