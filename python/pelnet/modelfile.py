"""Reads and writes pelnet weights files (docs/reference/weights_format.md)."""

import contextlib
import json
import os
import re
import shutil
import uuid
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

DTYPES = {"float32": "F32", "int32": "I32", "int16": "I16", "int8": "I8"}  # NumPy's, and the file's
LAYOUTS = {1: "O", 2: "OI", 4: "OIHW"}  # by a tensor's number of axes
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
NEWEST_VERSION = 2

# A model needs version 2 if it has more layers than this, or any of these keys or operators. The
# C++ function least_version makes the same test.
FIRST_MOST_LAYERS = 1024
ADDED_KEYS = {"hidden", "shape", "unit", "whole"}
ADDED_OPERATORS = {
    "clip",
    "combine",
    "frame",
    "function",
    "layer_norm",
    "max_pool",
    "output",
    "picture",
    "reduce",
    "select",
    "softmax",
}

FOREIGN_EXTENSIONS = re.compile(
    r"\.(onnx|ort|pt|pth|ckpt|pb|tflite|h5|hdf5|keras|gguf|mlmodel|engine|sadl|npy|npz|mat|pkl"
    r"|pickle|txt|csv|xml|yaml|yml|c|h|cpp|hpp|py|png|jpg|y4m|yuv|pel|pli|pld|pls|zip|tar|gz|zst)",
    re.IGNORECASE,
)

Header = dict[str, Any]
Tensors = dict[str, np.ndarray]


def read_tensor(name: str, entry: dict[str, Any]) -> np.ndarray:
    """Reads one entry of a JSON file's "tensors"."""
    dtype = next((own for own, in_file in DTYPES.items() if in_file == entry["dtype"]), None)
    values = np.array(entry["data"], np.float64).reshape(entry["shape"])
    with np.errstate(all="ignore"):
        tensor = values.astype(dtype)
    if dtype is None or (dtype != "float32" and (tensor != values).any()):
        raise ValueError(f"tensor '{name}' has values that are not of the dtype {entry['dtype']}")
    return tensor


def _read_parts(path: Path, content: bytes) -> tuple[Header, Tensors, dict[str, str]]:
    """Returns the header, the tensors and the other metadata of a file in either encoding."""
    # A safetensors file starts with a 64-bit length, whose top bytes are zero, and then with JSON.
    if content[6:9] == b"\0\0{":
        with safe_open(path, "np") as file:
            metadata = file.metadata()
            header = json.loads(metadata.pop("pelnet"))
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    else:
        header = json.loads(content)
        metadata = header.get("metadata", {})
        tensors = {name: read_tensor(name, entry) for name, entry in header["tensors"].items()}
    return header, tensors, metadata


def _check(header: Header, tensors: Tensors) -> None:
    if header["format"] != "pelnet" or not 1 <= header["version"] <= NEWEST_VERSION:
        raise ValueError(f"this is version {header['version']} of '{header['format']}'")
    for name, tensor in tensors.items():
        if tensor.dtype.name not in DTYPES or not np.isfinite(tensor).all():
            raise ValueError(f"tensor '{name}' is not finite, or of an unknown dtype")
        if header["layouts"][name] != LAYOUTS.get(tensor.ndim) or not tensor.size:
            raise ValueError(f"tensor '{name}' is empty, or has an unknown layout")


def _copy_permissions(source: Path, target: Path) -> None:
    # Windows has no chown, and only a privileged user may give a file to another.
    with contextlib.suppress(AttributeError, PermissionError):
        os.chown(target, source.stat().st_uid, source.stat().st_gid)
    shutil.copymode(source, target)


def check_weights_name(path: Path) -> None:
    """Refuses to name a weights file as if it had another well-known format."""
    if FOREIGN_EXTENSIONS.fullmatch(path.suffix):
        raise ValueError(f"{path}: cannot write {path.suffix}; use .safetensors or .json")


@dataclass
class ModelFile:
    """The content of a weights file. Reading and writing it does not need the compiled part."""

    name: str
    tool: str
    attributes: dict[str, int] = field(default_factory=dict)
    layers: list[dict[str, Any]] = field(default_factory=list)
    tensors: dict[str, np.ndarray] = field(default_factory=dict)
    metadata: dict[str, str] = field(default_factory=dict)
    """What other programs have stored in the file."""
    stated_version: int = field(default=1, compare=False)
    """The version of the file that the model was read from."""
    unknown_keys: tuple[str, ...] = field(default=(), compare=False)
    """The keys in that file's header that the format does not have."""

    def version(self) -> int:
        """Returns the oldest version that holds the model, so that most releases can read it."""
        ops = [layer.get("op") for layer in self.layers]
        # An image codec has always had two inputs: that of its analysis, and that of its synthesis.
        several_inputs = ops.count("input") > 1 and self.tool != "image_codec"
        needs_version_2 = (
            several_inputs
            or len(ops) > FIRST_MOST_LAYERS
            or not ADDED_OPERATORS.isdisjoint(ops)
            or any(not ADDED_KEYS.isdisjoint(layer) for layer in self.layers)
        )
        return 2 if needs_version_2 else 1

    def encode(self, as_json: bool) -> bytes:
        """Returns the bytes of the file, as JSON or as safetensors."""
        header: Header = {
            "format": "pelnet",
            "version": self.version(),
            "name": self.name,
            "tool": self.tool,
            "attributes": self.attributes,
            "layers": self.layers,
            "layouts": {name: LAYOUTS[tensor.ndim] for name, tensor in self.tensors.items()},
        }
        if not as_json:
            tensors = {name: np.ascontiguousarray(t) for name, t in self.tensors.items()}
            compact_header = json.dumps(header, separators=(",", ":"))
            return save(tensors, self.metadata | {"pelnet": compact_header})

        if self.metadata:
            header["metadata"] = self.metadata
        header["tensors"] = {
            name: {"dtype": DTYPES[t.dtype.name], "shape": t.shape, "data": t.ravel().tolist()}
            for name, t in self.tensors.items()
        }
        return json.dumps(header).encode()

    def write(self, path: str | os.PathLike[str]) -> None:
        """Writes JSON if the name ends in .json, and else safetensors.

        An existing file is replaced only once the new one is complete, and keeps its permissions.
        """
        path = Path(path)
        check_weights_name(path)
        content = self.encode(as_json=path.suffix.lower() == ".json")
        target = path.resolve()
        unfinished = target.with_name(f".pelnet-{uuid.uuid4().hex}")
        try:
            unfinished.write_bytes(content)
            if target.exists():
                _copy_permissions(target, unfinished)
            unfinished.replace(target)
        finally:
            unfinished.unlink(missing_ok=True)

    @staticmethod
    def read(path: Path) -> "ModelFile":
        """Reads either encoding, whatever the file's name. Any other content is a ValueError."""
        content = path.read_bytes()
        try:
            header, tensors, metadata = _read_parts(path, content)
            _check(header, tensors)
            return ModelFile(
                layers=header["layers"],
                name=header["name"],
                tool=header["tool"],
                attributes=header.get("attributes") or {},
                tensors=tensors,
                metadata=metadata,
                stated_version=header["version"],
                unknown_keys=tuple(sorted(set(header) - HEADER_KEYS)),
            )
        except (AttributeError, KeyError, TypeError, ValueError, SafetensorError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            hint = "; pelnet-import converts ONNX files" if path.suffix == ".onnx" else ""
            raise ValueError(
                f"{path} is no pelnet model that can be read: {cause}{hint}"
            ) from error
