"""Sets the process up for the many small steps of training."""

import ctypes
import platform

import torch


def _keep_freed_memory() -> None:
    """Stops glibc from returning each step's tensors to the system, to fault them in again."""
    if platform.libc_ver()[0] == "glibc":
        # These are the numbers of the two parameters in <malloc.h>.
        m_trim_threshold = -1
        m_mmap_threshold = -3
        ctypes.CDLL(None).mallopt(m_trim_threshold, 1 << 30)
        ctypes.CDLL(None).mallopt(m_mmap_threshold, 1 << 25)


def prepare_processor(threads: int) -> None:
    _keep_freed_memory()
    torch.set_num_threads(threads)
    torch.set_flush_denormal(True)
