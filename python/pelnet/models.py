"""Models: shipped ones by name, and others by path."""

import os
import re
import warnings
from pathlib import Path

import numpy as np

from pelnet._native import CHECKOUT, core
from pelnet.modelfile import ModelFile

PACKAGED = Path(__file__).with_name("weights")
WEIGHTS = PACKAGED if PACKAGED.exists() else CHECKOUT / "weights"


def shipped_models() -> list[str]:
    return sorted(path.stem for path in WEIGHTS.glob("*.safetensors"))


def newest(family: str) -> str:
    """The generation that is used by default."""
    names = (WEIGHTS / "defaults.txt").read_text().splitlines()
    return next((name for name in names if re.sub(r"_v\d+$", "", name) == family), family)


def locate(source: str | os.PathLike[str]) -> Path:
    if isinstance(source, str) and source in shipped_models():
        return WEIGHTS / f"{source}.safetensors"
    if not Path(source).exists():
        raise FileNotFoundError(
            f"{source} is neither a file nor one of {', '.join(shipped_models())}"
        )
    return Path(source)


class Model:
    """Immutable. Tools take one, or whatever it can be made from."""

    def __init__(self, source: "Source") -> None:
        if isinstance(source, Model):
            source = source.file
        self.file: ModelFile = (
            source if isinstance(source, ModelFile) else ModelFile.read(locate(source))
        )
        self.name, self.tool = self.file.name, self.file.tool
        layers = []
        for layer in self.file.layers:
            keys = {key: value for key, value in layer.items() if key not in ("name", "inputs")}
            texts = {key: value for key, value in keys.items() if isinstance(value, str)}
            numbers = {k: np.ravel(value).tolist() for k, value in keys.items() if k not in texts}
            layers.append((layer.get("name", 0), layer.get("inputs", []), texts, numbers))
        tensors = {name: np.ascontiguousarray(t) for name, t in self.file.tensors.items()}
        try:
            self.native = core.Model(self.name, self.tool, self.file.attributes, layers, tensors)
        except TypeError:
            raise core.Error(
                f"model '{self.name}': a key is neither text nor whole numbers"
            ) from None
        faults = [f"key '{key}' is unknown" for key in self.file.unknown_keys] + self.native.faults
        if faults and max(self.file.stated_version, self.file.version()) > 1:
            raise core.Error(f"model '{self.name}': {faults[0]}")
        for fault in faults:
            warnings.warn(f"model '{self.name}': {fault}", stacklevel=2)

    @property
    def hash(self) -> int:
        """As streams record it."""
        return self.native.hash


Source = Model | ModelFile | str | os.PathLike[str]
