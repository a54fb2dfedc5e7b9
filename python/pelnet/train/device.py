"""Chooses where to train, and keeps a GPU busy with a network that is far too small for it."""

import time
from collections import deque
from collections.abc import Callable

import torch
from torch import Tensor


def best_device() -> torch.device:
    """Returns a CUDA GPU if PyTorch has one, and else the processor."""
    if not torch.cuda.is_available():
        return torch.device("cpu")
    torch.backends.cudnn.benchmark = True
    return torch.device("cuda")


def clock_of(device: torch.device) -> Callable[[], float]:
    """Returns the clock that measures training: processor time, or for a GPU the real time."""
    return time.process_time if device.type == "cpu" else time.monotonic


class ReplayedStep:
    """Records a step's GPU work as a CUDA graph, and from then on only replays that.

    A step of a small network has hundreds of tiny kernels, which take longer to launch than to run.
    Python does not run again, so all that varies between steps must lie in tensors on the GPU that
    keep their place. The step must not read any of them back to the processor.
    """

    # The first steps run as usual, since they compile kernels and allocate the optimiser's state.
    STEPS_BEFORE_RECORDING = 3
    # So many steps may wait in the GPU's queue. The caller then sleeps, and its clock stays true.
    LONGEST_QUEUE = 16

    def __init__(self, step: Callable[[], Tensor]) -> None:
        self.step = step
        self.calls = 0
        self.stream = torch.cuda.Stream()
        self.graph = torch.cuda.CUDAGraph()
        self.result = torch.empty(0)
        self.queue: deque[torch.cuda.Event] = deque()

    def __call__(self) -> Tensor:
        self.calls += 1
        if self.calls <= self.STEPS_BEFORE_RECORDING:
            return self.run_as_usual()
        if self.calls == self.STEPS_BEFORE_RECORDING + 1:
            with torch.cuda.graph(self.graph, stream=self.stream):
                self.result = self.step()
        self.graph.replay()

        self.queue.append(torch.cuda.Event(blocking=True))
        self.queue[-1].record()
        if len(self.queue) > self.LONGEST_QUEUE:
            self.queue.popleft().synchronize()
        return self.result.clone()

    def run_as_usual(self) -> Tensor:
        """It uses the stream that will record, to which autograd ties the parameters."""
        torch.cuda.synchronize()
        with torch.cuda.stream(self.stream):
            result = self.step()
        torch.cuda.synchronize()
        return result
