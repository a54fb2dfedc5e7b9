"""Compiles the small C++ files here, through which training calls the library's own code."""

import ctypes
import functools
import subprocess
from pathlib import Path

from common import CACHE, ROOT


@functools.cache
def library(name: str) -> ctypes.CDLL:
    source, target = Path(__file__).with_name(f"{name}.cpp"), CACHE / f"{name}.so"
    flags = ["-std=c++17", "-O3", "-march=native", "-fassociative-math", "-fno-signed-zeros"]
    flags += ["-fno-trapping-math", "-shared", "-fPIC", f"-I{ROOT / 'include'}"]
    if not target.exists():
        subprocess.run(["c++", *flags, source, "-o", target], check=True)
    return ctypes.CDLL(str(target))
