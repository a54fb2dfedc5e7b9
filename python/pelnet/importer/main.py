"""Turns an ONNX file into a pelnet model, and reports its error against ONNX Runtime."""

import argparse
import re
import sys
from pathlib import Path

import numpy as np

from pelnet.importer import integers, running
from pelnet.importer.errors import Unsupported
from pelnet.importer.fuse import fused
from pelnet.importer.quality import Quality, range_warnings
from pelnet.importer.samples import random_sample, read_arrays, read_samples
from pelnet.importer.source import Source
from pelnet.importer.translate import Size, Translator
from pelnet.importer.verify import verify

LEAST_QUALITY = {"float": 0.0, "int16": 25.0, "int8": 20.0}  # dB; floats are held to ONNX Runtime


def convert(arguments: argparse.Namespace) -> None:
    source, paths, scale = Source(arguments.onnx), arguments.pictures or [], arguments.scale
    example = next((read_arrays(path, source)[0] for path in paths if path.suffix == ".npz"), {})
    translator = Translator(source, {name: x.shape for name, x in example.items()})
    translation = translator.run(arguments.size)
    graph = fused(translation.graph)
    samples = [one for path in paths for one in read_samples(path, source, translation, scale)]
    if not samples and arguments.type != "float":
        raise Unsupported(
            "integers need typical inputs to calibrate on: give --pictures, or --type float"
        )
    checked = verify(source, translation, graph, samples, scale)
    shapes = translation.shapes_at(translation.size)
    samples = samples or [random_sample(source, shapes, 0, scale, 0)]

    quality = Quality(samples, [source.run(sample) for sample in samples])
    notes: list[str] = []
    if arguments.type != "float":
        pictures = any(path.suffix not in (".npy", ".npz") for path in paths)
        for warning in range_warnings(graph, samples, scale if pictures else None):
            print(f"warning: {warning}", file=sys.stderr)
        least = LEAST_QUALITY[arguments.type] if arguments.quality is None else arguments.quality
        graph, notes = integers.quantised(graph, quality, arguments.type == "int8", least)
    model = running.model_of(
        graph, arguments.output.stem, {"input_range": scale} if scale != 1 else {}
    )
    made = running.outputs(graph, samples)
    model.write(arguments.output)

    pairs = [
        pair
        for both in zip(made, quality.expected, strict=True)
        for pair in zip(*both, strict=True)
    ]
    own, expected = (np.concatenate([y.ravel() for y in side]) for side in zip(*pairs, strict=True))
    finite = np.isfinite(expected)
    error = own[finite].astype(np.float64) - expected[finite]
    print(f"wrote {arguments.output}: {len(model.layers) - len(shapes)} layers, {arguments.type}")
    ratio = running.decibels(running.power(expected[finite]), running.power(error))
    print(
        f"error against ONNX Runtime on {len(samples)} inputs: "
        f"max {np.abs(error).max(initial=0):.3g}, rms {running.power(error) ** 0.5:.3g}, "
        f"signal-to-error {ratio:.1f} dB"
    )
    if translation.fixed:
        notes.append(f"it holds only for {shapes}, and refuses other sizes: {translation.fixed}")
    elif checked > 1:
        notes.append(f"it takes other sizes too, and was checked at {checked}")
    for note in notes:
        print(note)


def size(text: str) -> Size:
    if not (match := re.fullmatch(r"([1-9]\d{0,4})x([1-9]\d{0,4})", text)):
        raise argparse.ArgumentTypeError(f"'{text}' is not WIDTHxHEIGHT")
    return int(match[2]), int(match[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("onnx", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True, help=".json or .safetensors")
    parser.add_argument(
        "--pictures", type=Path, nargs="+", help="typical inputs: pictures, .npy or .npz arrays"
    )
    parser.add_argument("--type", choices=("int16", "int8", "float"), default="int16")
    parser.add_argument("--scale", type=int, default=1, help="the input's value for white")
    parser.add_argument("--size", type=size, help="import it for this WIDTHxHEIGHT alone")
    parser.add_argument(
        "--quality", type=float, help="the least to accept, in dB (int16: 25; int8: 20)"
    )
    arguments = parser.parse_args()
    if arguments.scale < 1:
        parser.error("--scale must be at least 1")
    try:
        convert(arguments)
    except (Unsupported, OSError, ValueError) as error:
        raise SystemExit(f"{arguments.onnx}: {error}") from error


if __name__ == "__main__":
    main()
