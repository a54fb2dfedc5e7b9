"""Finds the networks in a model. Most models are one network, and some tools keep several."""

from pelnet import operators
from pelnet.layers import Layer, owner_of
from pelnet.modelfile import ModelFile

# In a model for one of these tools, each input starts a network of its own.
TOOLS_WITH_SEVERAL = ("contexts", "image_codec", "video_filter")
# The video filter's file states no units, since the tool's arithmetic fixes them.
VIDEO_UNITS = {
    "filter": {"input_unit": 32, "output_unit": 4096},
    "estimator": {"input_unit": 32, "output_unit": 256},
}


def _layers_by_network(model: ModelFile) -> dict[str, list[Layer]]:
    """A network is named after its input: "estimator_input" starts the network "estimator"."""
    networks: dict[str, list[Layer]] = {}
    network_of_layer = {}
    for layer in model.layers:
        name = layer["name"]
        if layer["op"] == "entropy":  # An image codec's tables belong to neither transform.
            continue
        if layer["op"] == "input":
            network_of_layer[name] = "filter" if name == "input" else name.removesuffix("_input")
        else:
            network_of_layer[name] = network_of_layer[layer["inputs"][0]]
        networks.setdefault(network_of_layer[name], []).append(layer)
    return networks


def subnetwork(model: ModelFile, name: str | None = None) -> ModelFile:
    """Returns one of a model's networks, by default the first. Its layers keep their names."""
    layers = model.layers
    attributes = model.attributes
    if model.tool in TOOLS_WITH_SEVERAL:
        networks = _layers_by_network(model)
        name = name or next(iter(networks))
        if name not in networks:
            raise ValueError(f"{model.name} has the networks {', '.join(networks)}, not '{name}'")
        layers = networks[name]
        if model.tool == "video_filter":
            attributes = VIDEO_UNITS[name]
    elif name:
        raise ValueError(f"{model.name} is a single network, and has no part '{name}'")

    known = {"input", *(operator.name for operator in operators.TABLE)}
    for layer in layers:
        if layer["op"] not in known:
            raise ValueError(
                f"{model.name} is no plain network: only its tool, {model.tool}, computes the "
                f"operator '{layer['op']}'"
            )
    names = {layer["name"] for layer in layers}
    tensors = {key: tensor for key, tensor in model.tensors.items() if owner_of(key) in names}
    units = {key: unit for key, unit in attributes.items() if key in ("input_unit", "output_unit")}
    return ModelFile(model.name, "network", units, layers, tensors)
