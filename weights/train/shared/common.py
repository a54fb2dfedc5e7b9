"""Folders, seeding and the options that every training command takes."""

import argparse
import hashlib
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

from pelnet.modelfile import ModelFile
from pelnet.train.processor import prepare_processor

ROOT = Path(__file__).resolve().parents[3]
DATA = Path(os.environ.get("PELNET_DATA", ROOT.parent / "shared" / "data"))
USER_CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"))
CACHE = Path(os.environ.get("PELNET_CACHE", USER_CACHE / "pelnet" / "train"))
WEIGHTS = ROOT / "weights"


def parser(description: str | None) -> argparse.ArgumentParser:
    """Returns a parser with the options that every training command has."""
    result = argparse.ArgumentParser(description=description)
    result.add_argument("--steps", type=int, help="training steps (default: the model's own)")
    result.add_argument("--seed", type=int, default=0)
    result.add_argument("--threads", type=int, default=1)
    result.add_argument("--out", type=Path, default=WEIGHTS, help="folder for the weights")
    return result


def start(arguments: argparse.Namespace) -> np.random.Generator:
    """Sets up the process and its folders, and returns the run's source of random numbers."""
    prepare_processor(arguments.threads)
    torch.manual_seed(arguments.seed)
    CACHE.mkdir(parents=True, exist_ok=True)
    arguments.out.mkdir(parents=True, exist_ok=True)
    return np.random.default_rng(arguments.seed)


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    """Draws a number whose logarithm is uniform."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def training_files(folder: str, pattern: str) -> list[Path]:
    """Returns the matching files of one data set's training split. There must be some."""
    files = sorted((DATA / folder / "train").glob(pattern))
    if not files:
        raise SystemExit(f"no {pattern} in {DATA / folder / 'train'}; set PELNET_DATA")
    return files


def has_bfloat16() -> bool:
    """Says whether the processor has bfloat16. Elsewhere PyTorch emulates it, slowly."""
    info = Path("/proc/cpuinfo")
    return info.exists() and bool({"avx512_bf16", "amx_bf16"} & set(info.read_text().split()))


def released(name: str) -> bool:
    """Says whether any release has shipped a model of this name."""
    lists = (ROOT / "tests" / "released").glob("*/models.txt")
    return any(f"{name}.safetensors" in path.read_text().split() for path in lists)


def save(model: ModelFile, folder: Path) -> None:
    """Writes a model. A released one keeps its file, so a rerun of it goes to the cache."""
    if folder.resolve() == WEIGHTS and released(model.name):
        print(f"{model.name} is released, and streams depend on its file")
        folder = CACHE
    path = folder / f"{model.name}.safetensors"
    model.write(path)
    print(f"wrote {path}")


def with_inputs(model: ModelFile, channels: int) -> ModelFile:
    """Returns the same model with at least so many input channels. It ignores the new ones."""
    first, *rest = model.layers
    key = f"{rest[0]['name']}.weight"
    added = max(channels - first["channels"], 0)
    weight = np.pad(model.tensors[key], [(0, 0), (0, added), (0, 0), (0, 0)])
    layers = [first | {"channels": weight.shape[1]}, *rest]
    return replace(model, layers=layers, tensors=model.tensors | {key: weight})


def digest(path: Path) -> str:
    """Returns a short hash of a file's content."""
    return hashlib.sha256(path.read_bytes()).hexdigest()[:8]
