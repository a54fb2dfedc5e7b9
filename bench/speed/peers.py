"""Times shipped networks in pelnet, ONNX Runtime, OpenVINO, ncnn and XNNPACK, on one thread."""

import argparse
import importlib
import itertools
import json
import logging
import os
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import onnx
import torch

from pelnet import onnx_writer, quantise
from pelnet.graph import Graph
from pelnet.modelfile import ModelFile
from shared.common import ROOT, shipped_networks
from speed import runtimes, xnnpack
from speed.depth_network import DepthNetwork

# Runtimes do best on pieces that fit their caches, so each side is credited with its better size.
SIZES = ((96, 96), (480, 136))
LATENT_SIZES = ((24, 24), (96, 64))
BATCHES = (8, 64)
ROUNDS = 8
# OpenVINO's kernels come from oneDNN, which has nothing below SSE4.1.
ONEDNN_LEVELS = dict.fromkeys(("portable", "xsimd", "sse2", "sse4"), "SSE41") | {
    "avx2": "AVX2",
    "avx_vnni": "AVX2_VNNI",
    "avx512": "AVX512_CORE",
    "avx512_vnni": "AVX512_CORE_VNNI",
}
# The padding policies see one small block at a time, which is no work for a runtime.
DEFAULT = ["depth_published_16", *(n for n in shipped_networks() if not n.startswith("pad_"))]


def weights(name: str) -> Path:
    return Path(name) if name.endswith(".safetensors") else ROOT / "weights" / f"{name}.safetensors"


def least_seconds(call: runtimes.Call, budget: float) -> float:
    times: list[float] = []
    while len(times) < 2 or sum(times) < budget:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def race(timers: dict[str, Callable[[], float]]) -> dict[str, float]:
    """Each side's least time over rounds that take turns, so that a busy host slows all alike."""
    rounds = [{key: timer() for key, timer in timers.items()} for _ in range(ROUNDS)]
    return {key: min(times[key] for times in rounds) for key in timers}


def pelnet_seconds(name: str, budget: float, *more: str) -> float:
    options = [
        f"--benchmark_filter=^{name}$",
        f"--benchmark_min_time={budget}",
        "--benchmark_format=json",
        *more,
    ]
    done = subprocess.run(
        [ROOT / "build" / "release" / "pelnet-bench", *options], capture_output=True, check=True
    )
    return float(json.loads(done.stdout)["benchmarks"][0]["least_us"]) / 1e6


def export(module: torch.nn.Module, x: np.ndarray, path: Path) -> np.ndarray:
    """Writes ONNX for this input shape, and returns what PyTorch computes."""
    torch.onnx.export(module, (torch.from_numpy(x),), path, input_names=["x"], dynamo=False)
    return np.asarray(module(torch.from_numpy(x)).detach().numpy())


def verified(calls: dict[str, runtimes.Call], expected: np.ndarray) -> dict[str, runtimes.Call]:
    for name, call in calls.items():
        if not np.allclose(call().ravel(), expected.ravel(), 0, 2e-2 * np.abs(expected).max()):
            raise SystemExit(f"{name} does not compute the same network")
    return calls


def resembling(call: runtimes.Call, expected: np.ndarray) -> runtimes.Call:
    """For a result in bytes, with the channels last. Rounding and the borders blur it."""
    if np.corrcoef(call().ravel(), expected.transpose(0, 2, 3, 1).ravel())[0, 1] < 0.8:
        raise SystemExit("XNNPACK does not compute the same network")
    return call


def graph_of(name: str) -> ModelFile:
    """Of an image codec, the synthesis."""
    model = ModelFile.read(weights(name))
    if model.tool == "image_codec":
        start = max(i for i, layer in enumerate(model.layers) if layer["op"] == "input")
        model.layers = model.layers[start:-1]
    return model


def float_twin(model: ModelFile) -> Graph:
    """The same layers, with the integer weights rescaled so that values stay near 1."""
    twin, integer_keys = Graph(0), ("type", "zero_point", "shift", "pre_shift")
    twin.layers = [
        {k: v for k, v in layer.items() if k not in integer_keys} for layer in model.layers
    ]
    for layer in twin.layers:
        name, channels = layer["name"], layer["channels"]
        if f"{name}.bias" in model.tensors:
            weight = model.tensors[f"{name}.weight"].astype(np.float32)
            twin.set(
                name,
                "weight",
                weight / np.sqrt(np.square(weight).sum((1, 2, 3), keepdims=True)).clip(1),
            )
            twin.set(name, "bias", np.full(channels, 0.01))
        elif f"{name}.gamma" in model.tensors:
            twin.set(name, "beta", np.ones(channels))
            twin.set(name, "gamma", np.full((channels, channels), 0.02**2))
    return twin


def time_graph(name: str, folder: Path, budget: float, isa: str) -> dict[str, float]:
    """Seconds for each input position."""
    model, best = graph_of(name), dict[str, float]()
    twin = float_twin(model)
    real = quantise.export(twin, name, "network", {})
    real.write(folder / "float.safetensors")
    for width, height in LATENT_SIZES if model.tool == "image_codec" else SIZES:
        x = (
            np.random.default_rng(0)
            .normal(0, 1, (1, twin.layers[0]["channels"], height, width))
            .astype(np.float32)
        )
        onnx.save(onnx_writer.to_onnx(twin, x.shape), path := folder / "graph.onnx")
        values = next(onnx_writer.evaluate(twin, [x]))
        expected = values[twin.layers[-1]["name"]]
        stems = [
            runtimes.NcnnWriter(real.layers, real.tensors, int8).write(folder / f"ncnn{int8}")
            for int8 in (False, True)
        ]
        calls = {
            "ORT float": runtimes.onnx_runtime(path, x),
            "OpenVINO float": runtimes.open_vino(path, x),
            "ncnn float": runtimes.ncnn_net(stems[0], x[0]),
        }
        calls, path = verified(calls, expected), runtimes.quantise_onnx(path, x)
        calls |= {
            "ORT int8": runtimes.onnx_runtime(path, x),
            "OpenVINO int8": runtimes.open_vino(path, x),
            "ncnn int8": runtimes.ncnn_net(stems[1], x[0]),
            "XNNPACK int8": resembling(xnnpack.int8(twin, values), expected),
        }
        files = {
            "pelnet": weights(name),
            "pelnet float": folder / "float.safetensors",
        }
        timers: dict[str, Callable[[], float]] = {
            key: partial(
                pelnet_seconds, f"network/given{isa}", budget, f"--network={file}:{width}x{height}"
            )
            for key, file in files.items()
        }
        times = race(
            timers | {key: partial(least_seconds, call, budget) for key, call in calls.items()}
        )
        best = {key: min(value / width / height, best.get(key, 1)) for key, value in times.items()}
    return best


def time_depth(name: str, folder: Path, budget: float, isa: str) -> dict[str, float]:
    """Seconds a block. Runtimes get normalised references; pelnet works on samples."""
    model = ModelFile.read(weights(f"{name}_float"))
    side = model.attributes["block"]
    timers: dict[str, Callable[[], float]] = {
        title: partial(pelnet_seconds, f"depth_intra/{form}/{side}{isa}", budget)
        for title, form in (("pelnet", "published"), ("pelnet extended", "extended"))
    }
    counts = {}
    for batch, form in itertools.product((1, *BATCHES), ("as_published", "as_convolutions")):
        module = DepthNetwork(model, form == "as_convolutions").eval()
        x = np.random.default_rng(0).random((batch, 2, module.lines, side), np.float32)
        expected = export(module, x, path := folder / "depth.onnx")
        calls = {"ORT": runtimes.onnx_runtime(path, x), "OpenVINO": runtimes.open_vino(path, x)}
        if (batch, form) == (1, "as_convolutions"):
            converter = Path(importlib.import_module("pnnx").__file__ or "").with_name("pnnx")
            subprocess.run(
                [converter, "depth.onnx", f"inputshape={list(x.shape)}".replace(" ", ""), "fp16=0"],
                cwd=folder,
                capture_output=True,
                check=True,
            )
            calls["ncnn"] = runtimes.ncnn_net(folder / "depth.ncnn", x[0])
        for key, call in verified(calls, expected).items():
            timers[f"{key} batch {batch}, {form}"] = partial(least_seconds, call, budget)
            counts[f"{key} batch {batch}, {form}"] = batch
    best: dict[str, float] = {}
    for key, seconds in race(timers).items():
        title = key.split(",")[0]
        best[title] = min(seconds / counts.get(key, 1), best.get(title, 1))
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=DEFAULT, help="names or safetensors files")
    parser.add_argument("--seconds", type=float, default=0.03, help="for each measurement")
    parser.add_argument(
        "--isa", help="hold pelnet to this level, and OpenVINO, the one peer that allows it"
    )
    arguments = parser.parse_args()
    if arguments.isa in ONEDNN_LEVELS:
        os.environ["ONEDNN_MAX_CPU_ISA"] = ONEDNN_LEVELS[arguments.isa]
    torch.set_num_threads(1)
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    for name in arguments.models:
        depth = name.startswith("depth_published")
        with tempfile.TemporaryDirectory() as folder:
            times = (time_depth if depth else time_graph)(
                name, Path(folder), arguments.seconds, f"/{arguments.isa}" if arguments.isa else ""
            )
        unit, scale = ("us a block", 1e6) if depth else ("ns an input position", 1e9)
        print(f"{name}: {unit}, and the ratio to pelnet")
        for key, seconds in times.items():
            print(f"  {key:<20}{seconds * scale:10.1f}{seconds / times['pelnet']:8.2f}", flush=True)
