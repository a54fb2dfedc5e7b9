"""Reads and writes pelnet weights files (docs/weights_format.md)."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import safe_open
from safetensors.numpy import save

DTYPES = {"float32": "F32", "int32": "I32", "int16": "I16", "int8": "I8"}
LAYOUTS = {1: "O", 2: "OI", 4: "OIHW"}


@dataclass
class ModelFile:
    name: str
    tool: str
    attributes: dict[str, int] = field(default_factory=dict)
    layers: list[dict[str, Any]] = field(default_factory=list)
    tensors: dict[str, np.ndarray] = field(default_factory=dict)

    def encode(self, as_json: bool) -> bytes:
        header = {"format": "pelnet", "version": 1, "name": self.name, "tool": self.tool}
        header |= {"attributes": self.attributes, "layers": self.layers}
        header["layouts"] = {name: LAYOUTS[t.ndim] for name, t in self.tensors.items()}
        if not as_json:
            tensors = {name: np.ascontiguousarray(t) for name, t in self.tensors.items()}
            return save(tensors, {"pelnet": json.dumps(header, separators=(",", ":"))})
        header["tensors"] = {
            name: {"dtype": DTYPES[t.dtype.name], "shape": t.shape, "data": t.ravel().tolist()}
            for name, t in self.tensors.items()
        }
        return json.dumps(header).encode()

    def write(self, path: Path) -> None:
        """JSON if the name ends in .json, else safetensors."""
        partial = path.with_name(path.name + ".part")
        partial.write_bytes(self.encode(path.suffix == ".json"))
        partial.replace(path)

    @staticmethod
    def read(path: Path) -> "ModelFile":
        """Reads safetensors; `pelnet inspect -o` converts JSON to it."""
        with safe_open(path, "np") as file:
            header = json.loads(file.metadata()["pelnet"])
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        return ModelFile(
            header["name"], header["tool"], header["attributes"], header["layers"], tensors
        )
