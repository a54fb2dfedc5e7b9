"""Turns an ONNX file into a pelnet model, and reports its error against ONNX Runtime."""

import argparse
import re
from pathlib import Path

import numpy as np

from pelnet.importer import integers, running
from pelnet.importer.area_sums import with_means
from pelnet.importer.demands import demands_on
from pelnet.importer.errors import Unsupported, warn
from pelnet.importer.filters import steps as filters
from pelnet.importer.fuse import fused
from pelnet.importer.input_shapes import Examples
from pelnet.importer.masks import with_finite_masks
from pelnet.importer.norms import with_layer_norms
from pelnet.importer.quality import Quality, range_warnings
from pelnet.importer.quantisers import with_rounding
from pelnet.importer.samples import noise_in_stated_ranges, random_sample, read_npz, read_samples
from pelnet.importer.sizes import Size
from pelnet.importer.source import Source
from pelnet.importer.translate import Translator
from pelnet.importer.trials import Trials
from pelnet.importer.verify import verify


def example_shapes(paths: list[Path], source: Source) -> Examples:
    """Returns the shapes of the first sample in the first .npz file, if there is one."""
    for path in paths:
        if path.suffix == ".npz":
            return {name: x.shape for name, x in read_npz(path, source)[0].items()}
    return {}


def describe_error(
    actual: list[list[np.ndarray]], expected: list[list[np.ndarray]], inputs: str
) -> str:
    """The first two are [sample][output]."""
    all_actual = np.concatenate([y.ravel() for outputs in actual for y in outputs])
    all_expected = np.concatenate([y.ravel() for outputs in expected for y in outputs])
    finite = np.isfinite(all_expected)
    error = all_actual[finite].astype(np.float64) - all_expected[finite]
    snr = running.decibels(running.power(all_expected[finite]), running.power(error))
    return (
        f"error against ONNX Runtime on {len(actual)} {inputs}: "
        f"max {np.abs(error).max(initial=0):.3g}, rms {running.power(error) ** 0.5:.3g}, "
        f"signal-to-error {snr:.1f} dB"
    )


def convert(arguments: argparse.Namespace) -> None:
    paths = arguments.pictures or []
    white = arguments.scale
    in_integers = arguments.type != "float"

    source = Source(arguments.onnx)
    translator = Translator(source, example_shapes(paths, source))
    as_filter = filters.FilterImport(arguments, translator) if arguments.takes else None
    translation = as_filter.translation if as_filter else translator.translate(arguments.size)
    graph = fused(translation.graph)
    shapes = translation.shapes_at(translation.size)

    if as_filter:
        samples = as_filter.read_samples(paths)
    else:
        samples = [one for path in paths for one in read_samples(path, source, translation, white)]
    if in_integers and not samples:
        samples = noise_in_stated_ranges(graph, shapes)
    sizes_checked = verify(source, translation, graph, samples, white)
    samples = samples or [random_sample(source, shapes, 0, white, seed=0)]
    expected = [source.run(sample) for sample in samples]
    for warning in as_filter.warnings(expected) if as_filter else []:
        warn(warning)

    notes: list[str] = []
    if in_integers:
        has_pictures = not as_filter and any(path.suffix not in (".npy", ".npz") for path in paths)
        for warning in range_warnings(graph, samples, white if has_pictures else None):
            warn(warning)
        allow_8_bits = arguments.type == "int8"
        quality = Quality(samples, expected)
        kind = as_filter.take_changes_as_signal(quality) if as_filter else None
        demands = demands_on(graph, quality, arguments.type, arguments.quality, kind)
        averaged, lengths = with_means(translation)
        trials = Trials(source, translation, quality, lengths)
        normalised = with_layer_norms(averaged, translation.reader.lengths)
        graph = fused(with_finite_masks(normalised, samples))
        graph, notes = integers.quantised(graph, quality, allow_8_bits, demands, trials)
    else:
        graph = with_rounding(graph)

    if as_filter:
        model, filter_notes = as_filter.model_of(graph, arguments.output.stem)
        notes += filter_notes
    else:
        attributes = {"input_range": white} if white != 1 else {}
        model = running.model_of(graph, arguments.output.stem, attributes)
    actual = running.outputs(graph, samples)  # The file is written only if the model runs.
    model.write(arguments.output)

    computing_layers = len(model.layers) - len(source.inputs)
    print(f"wrote {arguments.output}: {computing_layers} layers, {arguments.type}")
    print(describe_error(actual, expected, "inputs" if paths else "random inputs"))
    for note in notes:
        print(note)
    if as_filter:
        return  # A filter takes pictures of every size.
    if translation.why_fixed:
        print(f"it holds only for {shapes}, and refuses other sizes: {translation.why_fixed}")
    elif sizes_checked > 1 and "limits" not in graph.layers[0]:
        print(f"it takes other sizes too, and was checked at {sizes_checked}")


def parse_size(text: str) -> Size:
    match = re.fullmatch(r"([1-9]\d{0,4})x([1-9]\d{0,4})", text)
    if not match:
        raise argparse.ArgumentTypeError(f"'{text}' is not WIDTHxHEIGHT")
    width, height = match.groups()
    return int(height), int(width)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("onnx", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True, help=".json or .safetensors")
    parser.add_argument(
        "--pictures",
        type=Path,
        nargs="+",
        help="typical inputs: pictures, .npy or .npz arrays; for a filter also Y4M",
    )
    parser.add_argument("--type", choices=("int16", "int8", "float"), default="int16")
    parser.add_argument("--scale", type=int, default=1, help="the input's value for white")
    parser.add_argument("--size", type=parse_size, help="import it for this WIDTHxHEIGHT alone")
    parser.add_argument(
        "--quality",
        type=float,
        help="the least to accept, in dB (int16: 25, or 45 for a picture; int8: 20, or 40)",
    )
    filters.add_options(parser)
    arguments = parser.parse_args()
    filters.check_options(parser, arguments)
    if arguments.scale < 1:
        parser.error("--scale must be at least 1")
    try:
        convert(arguments)
    except (Unsupported, OSError, ValueError) as error:
        raise SystemExit(f"{arguments.onnx}: {error}") from error
    except MemoryError as error:
        cause = "there is too little memory; give a smaller --size, or fewer or smaller --pictures"
        raise SystemExit(f"{arguments.onnx}: {cause}") from error


if __name__ == "__main__":
    main()
