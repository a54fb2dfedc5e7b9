"""Compiles the small C++ files through which training calls the library's own code."""

import ctypes
import functools
import os
import subprocess
from pathlib import Path

from shared.common import CACHE, ROOT


@functools.cache
def library(source: Path, *libraries: str) -> ctypes.CDLL:
    target = CACHE / f"{source.stem}.so"
    flags = ["-std=c++17", "-O3", "-march=native", "-fassociative-math", "-fno-signed-zeros"]
    flags += ["-fno-trapping-math", "-shared", "-fPIC"]
    flags += [f"-I{ROOT / folder}" for folder in ("include", "examples")]
    # Afresh for each run: the cache may come from another processor, or from older headers.
    partial = target.with_suffix(f".{os.getpid()}.so")
    linked = [f"-l{name}" for name in libraries]
    subprocess.run(["c++", *flags, source, "-o", partial, *linked], check=True)
    return ctypes.CDLL(str(partial.replace(target)))
