"""Does what a command line of pelnet-tune asks for, and tells the user."""

import argparse
import contextlib
import os
import signal
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import torch

from pelnet.models import WEIGHTS, Model
from pelnet.train.device import best_device
from pelnet.train.fit import Minutes
from pelnet.train.processor import prepare_processor
from pelnet.train.tune.files import RawLayout, Reader
from pelnet.train.tune.pairs import Pair, hold_out, read_pair
from pelnet.train.tune.run import Run, Settings, task_type

MOST_THREADS = 4  # A step is so small that further threads mostly wait for each other.


def _check_output(path: Path) -> None:
    """Fails now, and not after the training."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"{path} cannot be written: its folder is missing or read-only")
    if path.exists() and path.resolve().parent == WEIGHTS.resolve():
        raise ValueError(f"{path} is a shipped model, on which streams may depend")


def _device(name: str) -> torch.device:
    device = torch.device("cpu") if name == "cpu" else best_device()
    if name == "cuda" and device.type != "cuda":
        raise ValueError("PyTorch has no CUDA GPU here")
    return device


def _read_pairs(arguments: argparse.Namespace, folder: Path) -> tuple[list[Pair], list[Pair]]:
    """Returns the pairs to train on, and the held-out ones."""
    raw = None
    if arguments.size:
        width, height = arguments.size
        raw = RawLayout(width, height, arguments.format)
    reader = Reader(folder, raw)
    pairs = [read_pair(reader, *files) for files in arguments.pair]
    held_out = [read_pair(reader, *files) for files in arguments.held_out]
    which = ", ".join(pair.name for pair in held_out)
    if not held_out:
        pairs, held_out, which = hold_out(pairs)
    frames = sum(map(len, pairs))
    print(f"pairs: {len(pairs)} to train on, with {frames} frames; held out: {which}")
    return pairs, held_out


@contextlib.contextmanager
def _stopping_between_steps(run: Run) -> Iterator[None]:
    """An interrupt within a step would leave it half done. A second one is obeyed at once."""
    previous = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def request_stop(number: int, frame: object) -> None:
        if run.stop_requested:
            raise KeyboardInterrupt
        run.stop_requested = True

    for number in previous:
        signal.signal(number, request_stop)
    try:
        yield
    except KeyboardInterrupt:
        print("interrupted; the same command goes on from here", file=sys.stderr)
        raise
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def tune(arguments: argparse.Namespace, folder: Path) -> None:
    """`folder` is for temporary files."""
    model = Model(arguments.model).file
    task_type(model)
    _check_output(arguments.output)
    device = _device(arguments.device)
    prepare_processor(arguments.threads or min(torch.get_num_threads(), MOST_THREADS))
    pairs, held_out = _read_pairs(arguments, folder)

    budget = arguments.steps or Minutes(arguments.minutes, time.monotonic)
    settings = Settings(budget, device, arguments.rate, arguments.seed)
    run = Run(model, pairs, held_out, settings, arguments.output)
    if qps := run.task.describe_qps([*pairs, *held_out]):
        print(qps)
    print(f"tuning {model.name} on the {'GPU' if device.type == 'cuda' else 'CPU'}")
    print(f"before: {run.before}", flush=True)
    with _stopping_between_steps(run):
        outcome = run.train()

    print(f"before: {outcome.before}")
    print(f"after:  {outcome.after}")
    if outcome.model is None:
        run.remove_files()
        raise ValueError(
            f"the tuned model is no better on the held-out pairs, so {arguments.output} was not "
            "written. Try more pairs, more minutes, or a lower --rate"
        )
    outcome.model.write(arguments.output)
    run.remove_files()
    print(f"wrote {arguments.output}, hash {Model(outcome.model).hash:016x}")
    if outcome.after.overall <= 0:
        warnings.warn("even the tuned filter does harm on the held-out pairs", stacklevel=2)
