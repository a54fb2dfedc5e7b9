"""Folders, seeding and the options that every training command takes."""

import argparse
import os
import shutil
from pathlib import Path

import numpy as np
import torch

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("PELNET_DATA", ROOT.parent / "shared" / "data"))
CACHE = Path(os.environ.get("PELNET_CACHE", ROOT / "build" / "train"))
WEIGHTS = ROOT / "weights"


def parser(description: str | None) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    result.add_argument("--steps", type=int, help="training steps (default: the model's own)")
    result.add_argument("--seed", type=int, default=0)
    result.add_argument("--threads", type=int, default=1)
    result.add_argument("--out", type=Path, default=WEIGHTS, help="folder for the weights")
    return result


def start(arguments: argparse.Namespace) -> np.random.Generator:
    torch.set_num_threads(arguments.threads)
    torch.set_flush_denormal(True)
    torch.manual_seed(arguments.seed)
    CACHE.mkdir(parents=True, exist_ok=True)
    arguments.out.mkdir(parents=True, exist_ok=True)
    return np.random.default_rng(arguments.seed)


def training_files(folder: str, pattern: str) -> list[Path]:
    files = sorted((DATA / folder / "train").glob(pattern))
    if not files:
        raise SystemExit(f"no {pattern} in {DATA / folder / 'train'}; set PELNET_DATA")
    return files


def pelnet_command() -> str:
    program = os.environ.get("PELNET", str(ROOT / "build" / "release" / "pelnet"))
    if not (found := shutil.which(program) or shutil.which("pelnet")):
        raise SystemExit(f"{program} is not built; use ./run build")
    return os.path.abspath(found)
