"""Times ONNX files at their own size, in pelnet and in the float runtimes, on one thread."""

import argparse
import re
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import onnxruntime

import pelnet
from shared.common import ROOT, run
from speed import runtimes

ROUNDS, CALLS = 12, 5


def timer(call: Callable[[], object]) -> Callable[[], float]:
    def milliseconds() -> float:
        start = time.perf_counter()
        call()
        return 1000 * (time.perf_counter() - start)

    return lambda: min(milliseconds() for _ in range(CALLS))


def own_timers(
    path: Path, feeds: dict[str, np.ndarray], folder: Path, isa: str
) -> dict[str, Callable[[], float]]:
    np.savez(folder / "samples.npz", **feeds)  # type: ignore[arg-type]
    timers = {}
    for kind in ("float", "int16"):
        script = ROOT / "weights" / "train" / "import_onnx.py"
        options = ("--type", kind, "--pictures", folder / "samples.npz")
        run(sys.executable, script, path, "-o", folder / "m.safetensors", *options)
        network = pelnet.Network(folder / "m.safetensors", isa=isa)
        timers[f"pelnet {kind}"] = timer(lambda network=network: network.run_unchecked(feeds))  # type: ignore[misc]
    return timers


def peer_timers(
    path: Path, feeds: dict[str, np.ndarray], folder: Path
) -> dict[str, Callable[[], float]]:
    arrays = list(feeds.values())
    calls = {
        "ONNX Runtime": runtimes.onnx_runtime(path, *arrays),
        "OpenVINO": runtimes.open_vino(path, *arrays),
    }
    (folder / "m.onnx").write_bytes(path.read_bytes())
    subprocess.run(["pnnx", "m.onnx", "fp16=0"], cwd=folder, check=True, capture_output=True)
    calls["ncnn"] = runtimes.ncnn_net(folder / "m.ncnn", *(x[0] for x in arrays))
    return {name: timer(call) for name, call in calls.items()}


def program_timer(command: str, path: Path) -> Callable[[], float]:
    words = [word.replace("{}", path.stem) for word in shlex.split(command)]
    return lambda: float(re.findall(r"([\d.]+) ms", subprocess.check_output(words, text=True))[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("onnx", type=Path, nargs="+")
    parser.add_argument("--isa", default="", help="pelnet's level")
    parser.add_argument(
        "--peer", nargs=2, action="append", default=[], metavar=("NAME", "COMMAND"),
        help="another program, which prints 'N ms'; {} stands for the file's stem",
    )  # fmt: skip
    arguments = parser.parse_args()
    pelnet.request_amx()
    for path in arguments.onnx:
        random, ports = np.random.default_rng(0), onnxruntime.InferenceSession(path).get_inputs()
        feeds = {
            p.name: random.random([s if isinstance(s, int) else 1 for s in p.shape], np.float32)
            for p in ports
        }
        with tempfile.TemporaryDirectory() as folder:
            timers = own_timers(path, feeds, Path(folder), arguments.isa) | peer_timers(
                path, feeds, Path(folder)
            )
        timers |= {name: program_timer(command, path) for name, command in arguments.peer}
        least = np.min([[one() for one in timers.values()] for _ in range(ROUNDS)], 0)
        print(path.stem, *(f"{name} {ms:.1f} ms;" for name, ms in zip(timers, least, strict=True)))
