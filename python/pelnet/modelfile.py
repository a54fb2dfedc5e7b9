"""Reads and writes pelnet weights files (docs/reference/weights_format.md)."""

import contextlib
import json
import os
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

DTYPES = {"float32": "F32", "int32": "I32", "int16": "I16", "int8": "I8"}
LAYOUTS = {1: "O", 2: "OI", 4: "OIHW"}
NEWEST_VERSION, FIRST_MOST_LAYERS = 2, 1024
HEADER_KEYS = {
    "format",
    "version",
    "name",
    "tool",
    "attributes",
    "layers",
    "layouts",
    "tensors",
    "metadata",
}
# What version 1 lacks.
ADDED_KEYS = {"hidden", "shape", "unit", "whole"}
ADDED_OPERATORS = {"clip", "combine", "frame", "function", "layer_norm", "max_pool", "output"}
ADDED_OPERATORS |= {"picture", "reduce", "select", "softmax"}


def read_tensor(name: str, entry: dict[str, Any]) -> np.ndarray:
    kind = next((kind for kind, text in DTYPES.items() if text == entry["dtype"]), None)
    given = np.array(entry["data"], np.float64).reshape(entry["shape"])
    with np.errstate(all="ignore"):
        tensor = given.astype(kind)
    if kind is None or (kind != "float32" and (tensor != given).any()):
        raise ValueError(f"tensor '{name}' has values that are not of the dtype {entry['dtype']}")
    return tensor


@dataclass
class ModelFile:
    name: str
    tool: str
    attributes: dict[str, int] = field(default_factory=dict)
    layers: list[dict[str, Any]] = field(default_factory=list)
    tensors: dict[str, np.ndarray] = field(default_factory=dict)
    metadata: dict[str, str] = field(default_factory=dict)  # other programs'
    # Of the file that it was read from.
    stated_version: int = field(default=1, compare=False)
    unknown_keys: tuple[str, ...] = field(default=(), compare=False)

    def version(self) -> int:
        """The oldest format that holds it, so that as many releases as possible read its file."""
        ops = [layer.get("op") for layer in self.layers]
        added = ADDED_OPERATORS & set(ops) or any(ADDED_KEYS & set(keys) for keys in self.layers)
        several = ops.count("input") > 1 and self.tool != "image_codec"
        return 2 if added or several or len(ops) > FIRST_MOST_LAYERS else 1

    def encode(self, as_json: bool) -> bytes:
        header = {"format": "pelnet", "version": self.version(), "name": self.name}
        header |= {"tool": self.tool, "attributes": self.attributes, "layers": self.layers}
        header["layouts"] = {name: LAYOUTS[t.ndim] for name, t in self.tensors.items()}
        if not as_json:
            tensors = {name: np.ascontiguousarray(t) for name, t in self.tensors.items()}
            return save(
                tensors, self.metadata | {"pelnet": json.dumps(header, separators=(",", ":"))}
            )
        header |= {"metadata": self.metadata} if self.metadata else {}
        header["tensors"] = {
            name: {"dtype": DTYPES[t.dtype.name], "shape": t.shape, "data": t.ravel().tolist()}
            for name, t in self.tensors.items()
        }
        return json.dumps(header).encode()

    def write(self, path: Path) -> None:
        """JSON if the name ends in .json, else safetensors."""
        content, path = self.encode(path.suffix.lower() == ".json"), path.resolve()
        partial = path.with_name(path.name + ".part")
        try:
            partial.write_bytes(content)
            if path.exists():
                with contextlib.suppress(
                    AttributeError, PermissionError
                ):  # Windows; another's file
                    os.chown(partial, path.stat().st_uid, path.stat().st_gid)
                shutil.copymode(path, partial)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    @staticmethod
    def read(path: Path) -> "ModelFile":
        """Either encoding. A file that is neither is a ValueError."""
        start = path.read_bytes()
        try:
            if start[6:9] == b"\0\0{":
                with safe_open(path, "np") as file:
                    metadata = file.metadata()
                    header = json.loads(metadata.pop("pelnet"))
                    tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
            else:
                header = json.loads(start)
                metadata = header.get("metadata", {})
                tensors = {name: read_tensor(name, t) for name, t in header["tensors"].items()}
            if header["format"] != "pelnet" or not 1 <= header["version"] <= NEWEST_VERSION:
                raise ValueError(f"this is version {header['version']} of '{header['format']}'")
            for name, tensor in tensors.items():
                if tensor.dtype.name not in DTYPES or not np.isfinite(tensor).all():
                    raise ValueError(f"tensor '{name}' is not finite, or of an unknown dtype")
                if header["layouts"][name] != LAYOUTS.get(tensor.ndim) or not tensor.size:
                    raise ValueError(f"tensor '{name}' is empty, or has an unknown layout")
            attributes = header.get("attributes") or {}
            parts = (attributes, header["layers"], tensors, metadata, header["version"])
            unknown = tuple(sorted(set(header) - HEADER_KEYS))
            return ModelFile(header["name"], header["tool"], *parts, unknown)
        except (AttributeError, KeyError, TypeError, ValueError, SafetensorError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            hint = "; pelnet-import converts ONNX files" if path.suffix == ".onnx" else ""
            raise ValueError(
                f"{path} is no pelnet model that can be read: {cause}{hint}"
            ) from error
