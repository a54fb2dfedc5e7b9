"""Tunes an integer filter on pairs of originals and what a codec made of them."""

import argparse
import importlib.util
import math
import re
import sys
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

INTERRUPTED = 130  # Shells use this exit code for a program that Ctrl-C ended.
LARGEST_QP = 99  # Only deep depth maps go above 63.


class PairFiles(NamedTuple):
    original: Path
    decoded: Path
    qp: int | None


def parse_pairs(options: list[list[str]]) -> list[PairFiles]:
    """One option may also list several pairs. A number after two files is their QP."""
    pairs = []
    for words in options:
        rest = list(words)
        while rest:
            if len(rest) < 2:
                raise ValueError(f"a pair is ORIGINAL DECODED [QP], and '{rest[0]}' is left over")
            files = Path(rest.pop(0)), Path(rest.pop(0))
            qp = int(rest.pop(0)) if rest and re.fullmatch(r"-?\d+", rest[0]) else None
            if qp is not None and not 0 <= qp <= LARGEST_QP:
                raise ValueError(f"the QP of {files[1]} is {qp}, which is outside 0..{LARGEST_QP}")
            pairs.append(PairFiles(*files, qp))
    return pairs


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not above 0")
    return float(text)


def count(text: str) -> int:
    return int(positive(str(int(text))))


def size(text: str) -> tuple[int, int]:
    width, height = map(count, text.split("x"))
    return width, height


def parse(words: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="pelnet-tune",
        description=__doc__,
        usage="%(prog)s MODEL -o OUT.safetensors --minutes M --pair ORIGINAL DECODED [QP] ...",
    )
    add = parser.add_argument
    add("model", metavar="MODEL", help="a shipped filter's name or a weights file")
    add("-o", "--output", type=Path, required=True, metavar="OUT", help=".safetensors or .json")
    length = parser.add_mutually_exclusive_group()
    length.add_argument("--minutes", type=positive, default=5, help="how long to train (5)")
    length.add_argument("--steps", type=count, help="train for so many steps instead")
    pair_help = "ORIGINAL DECODED [QP]: two pictures or clips, and the QP that the filter will get"
    add("--pair", action="append", nargs="+", required=True, metavar="FILE", help=pair_help)
    held_out_help = "a pair that is only measured; by default a sixth of the originals are"
    add("--held-out", action="append", nargs="+", default=[], metavar="FILE", help=held_out_help)
    add("--size", type=size, metavar="WxH", help="of raw YUV files")
    add("--format", default="yuv420p", help="of raw YUV files, such as yuv420p10le (yuv420p)")
    add("--rate", type=positive, default=1, help="a factor on the learning rate (1)")
    add("--device", choices=("auto", "cpu", "cuda"), default="auto")
    add("--threads", type=count, help="by default one for each core, up to 4")
    add("--seed", type=int, default=0)
    arguments = parser.parse_args(words)
    if arguments.output.suffix.lower() not in (".safetensors", ".json"):
        parser.error("the output's name must end in .safetensors or .json")
    if arguments.seed < 0:
        parser.error("--seed must not be negative")
    try:
        arguments.pair = parse_pairs(arguments.pair)
        arguments.held_out = parse_pairs(arguments.held_out)
    except ValueError as error:
        parser.error(str(error))
    return arguments


def main(words: list[str] | None = None) -> None:
    arguments = parse(words)
    if not importlib.util.find_spec("torch"):
        raise SystemExit(
            "pelnet-tune needs PyTorch: install the extra `train`, or pip install torch"
        )
    from pelnet.train.tune.job import tune  # This imports PyTorch.

    try:
        with (
            warnings.catch_warnings(),
            tempfile.TemporaryDirectory(
                prefix="pelnet-tune-", ignore_cleanup_errors=True
            ) as folder,
        ):
            warnings.showwarning = lambda text, *_: print(f"warning: {text}", file=sys.stderr)
            tune(arguments, Path(folder))
    except (OSError, ValueError) as error:
        raise SystemExit(f"pelnet-tune: {error}") from error
    except KeyboardInterrupt:
        raise SystemExit(INTERRUPTED) from None


if __name__ == "__main__":
    main()
