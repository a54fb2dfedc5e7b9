"""Times an imported filter on a picture and by CTU, beside its bare network, on one thread."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import pelnet
from pelnet.filter_ports import DECODED, QP, FilterPorts, Samples

WIDTH, HEIGHT = 768, 512
CTU_SIDE = 128
BIT_DEPTH = 10
TYPICAL_QP = 37
ROUNDS = 5


def calls_of(path: Path) -> dict[str, Callable[[], object]]:
    tool = pelnet.LoopFilter(path)
    random = np.random.default_rng(0)
    shapes = [(HEIGHT // factor, WIDTH // factor) for factor in (1, 2, 2)]
    picture = [random.integers(0, 1 << BIT_DEPTH, shape, np.uint16) for shape in shapes]
    out = [np.empty_like(plane) for plane in picture]
    ones = (np.ones((HEIGHT // 4, WIDTH // 4), np.int8), 4)
    kinds = tool.further_inputs
    inputs = {name: picture if kind == "picture" else ones for name, kind in kinds.items()}

    def by_ctu() -> None:
        for y in range(0, HEIGHT, CTU_SIDE):
            for x in range(0, WIDTH, CTU_SIDE):
                tool.apply(picture, TYPICAL_QP, BIT_DEPTH, (x, y, CTU_SIDE, CTU_SIDE), out, inputs)

    calls: dict[str, Callable[[], object]] = {
        "whole picture": lambda: tool.apply(picture, TYPICAL_QP, BIT_DEPTH, None, out, inputs),
        "by CTU": by_ctu,
    }
    network = pelnet.Network(path)
    ports = FilterPorts.read(network.model.file)
    if ports.block:
        return calls  # The bare network takes no whole picture.

    samples = Samples(picture, BIT_DEPTH)
    sources = {name: samples if kind == "picture" else 1 for name, kind in kinds.items()}
    border = ports.border
    rect = (-border, -border, WIDTH + 2 * border, HEIGHT + 2 * border)
    packed = ports.pack({**sources, DECODED: samples, QP: TYPICAL_QP}, rect)
    layers = {layer["name"]: layer for layer in network.model.file.layers}
    feeds = {name: x.transpose(layers[name].get("axes") or range(4)) for name, x in packed.items()}
    calls["bare network, without packing"] = lambda: network.run_unchecked(feeds)
    return calls


def milliseconds(call: Callable[[], object]) -> float:
    start = time.thread_time()
    call()
    return 1000 * (time.thread_time() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, nargs="+", help="imported with --takes and --gives")
    for path in parser.parse_args().model:
        calls = calls_of(path)
        least = np.min([list(map(milliseconds, calls.values())) for _ in range(ROUNDS)], 0)
        print(path.stem, *(f"{name} {ms:.1f} ms;" for name, ms in zip(calls, least, strict=True)))
