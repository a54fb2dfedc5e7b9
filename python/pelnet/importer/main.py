"""Turns an ONNX file into a pelnet model, and reports its error against ONNX Runtime."""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import onnxruntime
from PIL import Image

from pelnet import command, quantise
from pelnet.importer.reader import FROM_PLANAR, TO_PLANAR, Reader, Unsupported
from pelnet.importer.simplify import simplified
from pelnet.onnx_writer import evaluate

TILES = 24  # at most, from each picture
BATCH = 8


def tiles(path: Path, shape: list[int], scale: float) -> np.ndarray:
    """Pieces of a picture or of a planar .npy array, in the model's input shape."""
    _, channels, height, width = shape
    if path.suffix == ".npy":
        planes = np.load(path).astype(np.float32)
    elif channels in (1, 3):
        image = Image.open(path)
        deep = image.mode.startswith("I")
        pixels = np.atleast_3d(
            np.asarray(
                image if deep else image.convert("L" if channels == 1 else "RGB"), np.float32
            )
        )
        planes = (
            np.broadcast_to(pixels, (*pixels.shape[:2], channels)).transpose(2, 0, 1)
            * scale
            / (65535 if deep else 255)
        )
    else:
        raise Unsupported(f"a picture cannot fill {channels} channels; give .npy arrays")
    if planes.ndim != 3 or len(planes) != channels:
        raise Unsupported(f"{path} must have the shape [{channels}, rows, columns]")
    planes = np.pad(
        planes,
        [(0, 0), (0, max(height - planes.shape[1], 0)), (0, max(width - planes.shape[2], 0))],
        "symmetric",
    )
    corners = [
        (y, x)
        for y in range(0, planes.shape[1] - height + 1, height)
        for x in range(0, planes.shape[2] - width + 1, width)
    ]
    return np.stack(
        [planes[:, y : y + height, x : x + width] for y, x in corners[:: -(-len(corners) // TILES)]]
    )


def run_pelnet(model: Path, inputs: np.ndarray) -> np.ndarray:
    size = f"{inputs.shape[3]}x{inputs.shape[2]}"
    words = [str(command.path()), "infer", str(model), "-", "-o", "-", "--size", size]
    done = subprocess.run(words, input=inputs.astype("<f4").tobytes(), capture_output=True)
    if done.returncode != 0:
        raise Unsupported(done.stderr.decode().strip())
    return np.frombuffer(done.stdout, "<f4")


def convert(arguments: argparse.Namespace) -> None:
    model, channels_last = simplified(arguments.onnx)
    reader = Reader(model, channels_last, fuse_input=arguments.type != "int8")
    graph, entry = reader.graph, model.graph.input[0].name
    shape = [reader.shapes[entry][axis] for axis in (TO_PLANAR if channels_last else range(4))]
    if arguments.pictures:
        inputs = np.concatenate(
            [tiles(path, shape, arguments.scale) for path in arguments.pictures]
        )
    elif arguments.type == "float":
        inputs = np.random.default_rng(0).random(shape, np.float32) * np.float32(arguments.scale)
    else:
        raise Unsupported("integers need sample pictures to calibrate on: give --pictures")

    session = onnxruntime.InferenceSession(model.SerializeToString())
    fed = np.ascontiguousarray(
        inputs.transpose(FROM_PLANAR) if channels_last else inputs, np.float32
    )
    expected = np.concatenate([session.run(None, {entry: one[None]})[0] for one in fed])
    expected = expected.transpose(TO_PLANAR) if reader.output_last else expected
    batches = np.split(inputs.astype(np.float32), range(BATCH, len(inputs), BATCH))
    own = next(evaluate(graph, batches))[graph.layers[-1]["name"]]
    if own.shape[1:] != expected.shape[1:] or not np.allclose(
        own, expected[:BATCH], 0, 1e-3 * np.abs(expected).max() + 1e-9
    ):
        raise Unsupported(
            "the converted graph computes something else; an operator is used in an unusual way"
        )

    if arguments.type != "float":
        bits = int(arguments.type.removeprefix("int"))
        graph.formats = quantise.choose_formats(graph, evaluate(graph, batches), bits=bits)
    attributes = {"input_range": int(arguments.scale)} if arguments.scale != 1 else {}
    result = quantise.export(graph, arguments.output.stem, "network", attributes)
    with tempfile.TemporaryDirectory() as folder:
        result.write(trial := Path(folder) / "model.safetensors")
        error = run_pelnet(trial, inputs).astype(np.float64) - expected.ravel()
    result.write(arguments.output)
    ratio = 10 * np.log10(
        (np.mean(expected.astype(np.float64) ** 2) + 1e-30) / (np.mean(error**2) + 1e-30)
    )
    print(f"wrote {arguments.output}: {len(graph.layers) - 1} layers, {arguments.type}")
    print(
        f"error against ONNX Runtime on {len(inputs)} inputs: max {np.abs(error).max():.3g}, "
        f"rms {np.sqrt(np.mean(error**2)):.3g}, signal-to-error {ratio:.1f} dB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("onnx", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True, help=".json or .safetensors")
    parser.add_argument(
        "--pictures", type=Path, nargs="+", help="typical inputs: pictures or .npy arrays"
    )
    parser.add_argument("--type", choices=("int16", "int8", "float"), default="int16")
    parser.add_argument("--scale", type=int, default=1, help="the input's value for white")
    arguments = parser.parse_args()
    try:
        convert(arguments)
    except Exception as error:  # the ONNX libraries share no base class for a bad file
        raise SystemExit(f"{arguments.onnx}: {error}") from error
