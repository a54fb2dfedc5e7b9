"""What the tuner needs of each kind of filter."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor

from pelnet.modelfile import ModelFile
from pelnet.tools import LoopFilter
from pelnet.train.module import Module
from pelnet.train.objective import PlaneChange
from pelnet.train.tune.pairs import Pair
from pelnet.y4m import Frame

GPU_BATCH_FACTOR = 4  # A GPU computes so many times as many crops in about the same time.


class NothingToLearn(ValueError):
    def __init__(self) -> None:
        super().__init__(
            "the filter leaves these pairs as they are, so it cannot learn from them; "
            "they are flat, or their QP is 10 or less"
        )


class Task(ABC):
    """One filter, and the pairs that it trains on."""

    crops_a_step: int

    def __init__(self, model: ModelFile, pairs: Sequence[Pair], device: torch.device) -> None:
        self.network = Module(model)
        self.pairs = pairs
        self.device = device
        self.threads = torch.get_num_threads()
        self.batch = self.crops_a_step * (1 if device.type == "cpu" else GPU_BATCH_FACTOR)

    @staticmethod
    def check(model: ModelFile) -> None:
        """Refuses a model that the tool cannot run on what a pair has."""
        LoopFilter(model)

    def stacked(self, arrays: Sequence[object]) -> Tensor:
        """Joins one array or number of each crop, on the device."""
        return torch.from_numpy(np.array(arrays, np.float32)).to(self.device)

    @abstractmethod
    def attempt(self, random: np.random.Generator) -> list[PlaneChange]:
        """Draws a batch of crops, and runs the network on them."""

    def qp_of(self, pair: Pair) -> int:
        return pair.fixed_qp

    def describe_qps(self, pairs: Sequence[Pair]) -> str:
        """Says which QPs were found for the pairs that the user gave none for."""
        found = {
            "from the stream": [
                pair for pair in pairs if pair.qp is not None and not pair.trust_qp
            ],
            "estimated from the pixels": [pair for pair in pairs if pair.qp is None],
        }
        lines = []
        for source, some in found.items():
            if qps := sorted({self.qp_of(pair) for pair in some}):
                lines.append(f"QP {', '.join(map(str, qps))}, {source}")
        return "; ".join(lines)

    def frames_to_judge(self, pair: Pair, count: int) -> list[int]:
        """Chooses at random, since even steps could meet only one kind of frame of a group."""
        return sorted(np.random.default_rng(0).permutation(len(pair))[:count].tolist())

    def filtered(self, model: ModelFile, pair: Pair, indices: list[int]) -> Iterator[Frame]:
        """Runs the real tool on the frames that `frames_to_judge` chose."""
        tool = LoopFilter(model, self.threads)
        for index in indices:
            frame = pair.decoded.frames[index]
            yield list(tool.apply(frame, pair.fixed_qp, pair.format.bit_depth))
