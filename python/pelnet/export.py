"""Writes a model's network as ONNX, in float."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from pelnet.dequantise import dequantised
from pelnet.modelfile import ModelFile
from pelnet.models import Model, Source
from pelnet.network import Network
from pelnet.subnetworks import subnetwork

# Both libraries are slow to import, and PyTorch is optional.
if TYPE_CHECKING:
    import onnx

    from pelnet.train.module import Module


def _checked(model: Source, part: str | None) -> ModelFile:
    """Loads a model, and lets the engine refuse a network that is inconsistent."""
    file = Model(model).file
    Network(subnetwork(file, part))
    return file


def to_onnx(model: Source, part: str | None = None) -> "onnx.ModelProto":
    """Returns a model's network in float. `part` chooses among several, such as "synthesis"."""
    from pelnet.onnx_export import exported

    file = _checked(model, part)
    return exported(dequantised(subnetwork(file, part)), file.name)


def to_module(model: Source, part: str | None = None) -> "Module":
    """Returns a model's network as a torch.nn.Module, whose `to_model` gives the model back."""
    from pelnet.train.module import Module

    return Module(_checked(model, part), part)


def main() -> None:
    parser = argparse.ArgumentParser(prog="pelnet-export", description=__doc__)
    parser.add_argument("model", help="a shipped model's name or a weights file")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the .onnx file")
    parser.add_argument("--part", help="one of several networks, such as synthesis or estimator")
    arguments = parser.parse_args()
    if arguments.output.suffix.lower() != ".onnx":
        parser.error("the output's name must end in .onnx")
    try:
        exported = to_onnx(arguments.model, arguments.part)
        arguments.output.write_bytes(exported.SerializeToString())
    except (OSError, ValueError) as error:
        raise SystemExit(f"pelnet-export: {error}") from error
    inputs = ", ".join(port.name for port in exported.graph.input)
    outputs = ", ".join(port.name for port in exported.graph.output)
    print(f"wrote {arguments.output}: from {inputs} to {outputs}")


if __name__ == "__main__":
    main()
