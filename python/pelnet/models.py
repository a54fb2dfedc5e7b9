"""Loads models: shipped ones by name, and others by path."""

import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pelnet._native import CHECKOUT, core
from pelnet.layers import Layer
from pelnet.modelfile import ModelFile
from pelnet.pickling import Compiled

PACKAGED_WEIGHTS = Path(__file__).with_name("weights")  # Only an installed package has this folder.
WEIGHTS = PACKAGED_WEIGHTS if PACKAGED_WEIGHTS.exists() else CHECKOUT / "weights"


def shipped_models() -> list[str]:
    """Returns the names of the models that come with the package."""
    return sorted(path.stem for path in WEIGHTS.glob("*.safetensors"))


def newest(family: str) -> str:
    """Returns the name of the default generation of a family such as "loop_filter"."""
    for name in (WEIGHTS / "defaults.txt").read_text().splitlines():
        if re.sub(r"_v\d+$", "", name) == family:
            return name
    return family


def locate(source: str | os.PathLike[str]) -> Path:
    """Returns the file of a shipped model's name, or else the path that was given."""
    if isinstance(source, str) and source in shipped_models():
        return WEIGHTS / f"{source}.safetensors"
    if not Path(source).exists():
        raise FileNotFoundError(
            f"{source} is neither a file nor one of {', '.join(shipped_models())}"
        )
    return Path(source)


def _layer_fields(layer: Layer) -> tuple[Any, Any, dict[str, str], dict[str, list[int]]]:
    """Splits a layer as the library holds it: name, inputs, keys of text and keys of numbers.

    A missing name becomes None, which the library refuses like any value of the wrong type.
    """
    texts = {}
    numbers = {}
    for key, value in layer.items():
        if key in ("name", "inputs"):
            continue
        if isinstance(value, str):
            texts[key] = value
        else:
            numbers[key] = np.ravel(value).tolist()
    return layer.get("name"), layer.get("inputs", []), texts, numbers


def _to_native(file: ModelFile) -> core.Model:
    layers = [_layer_fields(layer) for layer in file.layers]
    tensors = {name: np.ascontiguousarray(tensor) for name, tensor in file.tensors.items()}
    try:
        return core.Model(file.name, file.tool, file.attributes, layers, tensors)
    except TypeError:
        raise core.Error(f"model '{file.name}': a key is neither text nor whole numbers") from None


class Model(Compiled):
    """A loaded weights file, which is immutable.

    It is made from a shipped model's name, a path, a ModelFile or another Model. Every tool takes
    any of those too.
    """

    _compiled_members = ("native",)

    def __init__(self, source: "Source") -> None:
        self.file: ModelFile
        if isinstance(source, Model):
            self.file = source.file
        elif isinstance(source, ModelFile):
            self.file = source
        else:
            self.file = ModelFile.read(locate(source))
        self.name = self.file.name
        self.tool = self.file.tool
        self._compile()

        # Version 1 of the format ignores what it does not know. From version 2 on it is an error.
        faults = [f"key '{key}' is unknown" for key in self.file.unknown_keys] + self.native.faults
        if faults and max(self.file.stated_version, self.file.version()) > 1:
            raise core.Error(f"model '{self.name}': {faults[0]}")
        for fault in faults:
            warnings.warn(f"model '{self.name}': {fault}", stacklevel=2)

    def _compile(self) -> None:
        self.native = _to_native(self.file)

    @property
    def hash(self) -> int:
        """The 64-bit checksum by which a stream names the model."""
        return self.native.hash


Source = Model | ModelFile | str | os.PathLike[str]


def model_or_default(model: Source | None, family: str) -> Model:
    """Loads a tool's model. None stands for the default generation of `family`."""
    return Model(newest(family) if model is None else model)
