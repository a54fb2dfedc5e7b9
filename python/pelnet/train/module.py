"""Any weights file as a torch.nn.Module, and that module as a weights file again."""

import copy

import numpy as np
import torch
from torch import Tensor

from pelnet import formulas
from pelnet.dequantise import dequantised, with_convolutions_of
from pelnet.layers import Layer, is_convolution
from pelnet.modelfile import ModelFile
from pelnet.subnetworks import subnetwork
from pelnet.train.network import GDN_FLOORS, Network
from pelnet.train.operators import FORMS, Call


class Module(Network):
    """A model's network, which takes and gives real values as pelnet.Network does.

    The module of an integer model rounds and saturates its features and weights, with
    straight-through gradients. Only the convolutions learn. Use `move_to` to change the device.
    """

    def __init__(self, model: ModelFile, part: str | None = None) -> None:
        super().__init__(0)
        self.model = model
        self.graph = dequantised(subnetwork(model, part))
        self.copy_structure(self.graph)
        self.input_layers, self.output_layers = self.ends()
        self.parts: dict[str, list[str]] = {layer["name"]: [] for layer in self.layers}
        learning = {layer["name"] for layer in self.layers if is_convolution(layer)}
        for key, tensor in self.graph.tensors.items():
            name, _, tensor_part = key.rpartition(".")
            self.parts[name].append(tensor_part)
            parameter = torch.nn.Parameter(torch.from_numpy(tensor.copy()), name in learning)
            self.tensors[self.key(name, tensor_part)] = parameter
        self.sizes: dict[str, int] = {}  # The variables of the formulas, during a run.
        # Whole tensors have the number of examples written into their shapes.
        self.takes_one_example = any("whole" in layer for layer in self.layers) and all(
            "shape" not in layer or formulas.stated_sides(layer)[0] == 1
            for layer in self.input_layers
        )

    def get(self, name: str, part: str) -> Tensor:
        if part in GDN_FLOORS:  # These do not learn here, so they are stored as they are.
            stored: Tensor = self.tensors[self.key(name, part)]
            return stored
        return super().get(name, part)

    def compute(self, layer: Layer, inputs: list[Tensor]) -> Tensor:
        if layer["op"] not in FORMS:
            return super().compute(layer, inputs)
        name = layer["name"]
        tensors = {part: self.get(name, part) for part in self.parts[name]}
        input_steps = [self.step_of(source) for source in layer["inputs"] if self.formats]
        names = {**self.sizes, **formulas.FUNCTIONS}
        return FORMS[layer["op"]](Call(layer, inputs, tensors, names, input_steps))

    def values(self, x: Tensor | dict[str, Tensor]) -> dict[str, Tensor]:
        inputs = x if isinstance(x, dict) else {self.input_layers[0]["name"]: x}
        sources = formulas.sources_of_variables(self.input_layers)
        self.sizes = {key: inputs[name].shape[axis] for key, (name, axis) in sources.items()}
        return super().values(inputs)

    def run(self, inputs: dict[str, Tensor]) -> dict[str, Tensor]:
        """Returns the outputs by name. All tensors have their layers' own order of axes."""
        count = len(next(iter(inputs.values())))
        if self.takes_one_example and count > 1:
            examples = [{name: x[i : i + 1] for name, x in inputs.items()} for i in range(count)]
            results = [self.run(example) for example in examples]
            return {name: torch.cat([result[name] for result in results]) for name in results[0]}

        # PyTorch's convolutions are fastest with the channels last in memory.
        pictures = {name: x for name, x in inputs.items() if x.dim() == 4}
        for name, x in pictures.items():
            pictures[name] = x.contiguous(memory_format=torch.channels_last)
        values = self.values(inputs | pictures)
        return {layer["name"]: values[layer["name"]] for layer in self.output_layers}

    def forward(self, *inputs: Tensor) -> Tensor | tuple[Tensor, ...]:  # type: ignore[override]
        """Takes the inputs in the file's order and layouts. Several outputs come as a tuple."""
        if len(inputs) != len(self.input_layers):
            names = [layer["name"] for layer in self.input_layers]
            raise ValueError(f"the model has the inputs {names}, and got {len(inputs)}")
        planar = {
            layer["name"]: x.permute(np.argsort(layer["axes"]).tolist()) if "axes" in layer else x
            for layer, x in zip(self.input_layers, inputs, strict=True)
        }
        results = self.run({name: x.float() for name, x in planar.items()})
        outputs = tuple(
            y.permute(layer["axes"]) if "axes" in layer else y
            for layer, y in zip(self.output_layers, results.values(), strict=True)
        )
        return outputs[0] if len(outputs) == 1 else outputs

    @torch.no_grad()
    def whiten(self, name: str, factors: Tensor) -> None:
        """Sets `whitening` for a convolution, without changing what it computes."""
        self.tensors[self.key(name, "weight")].div_(factors.view(-1, 1, 1))
        self.whitening[name] = factors

    @torch.no_grad()
    def to_model(self) -> ModelFile:
        """Returns the whole model, with this network's present weights."""
        graph = copy.copy(self.graph)
        graph.tensors = {}
        for name, parts in self.parts.items():
            for part in parts:
                tensor = self.get(name, part)
                if is_convolution(self.layer(name)) and not tensor.isfinite().all():
                    raise ValueError(f"layer '{name}' has a {part} that is not finite")
                graph.set(name, part, tensor.detach().cpu().numpy())
        return with_convolutions_of(graph, self.model)
