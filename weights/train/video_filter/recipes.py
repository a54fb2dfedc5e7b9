"""The shapes of the video filters, and how each is trained."""

from collections.abc import Sequence
from dataclasses import dataclass

from pelnet.train.network import Network
from video_filter import networks
from video_filter.networks import Attributes


@dataclass(frozen=True)
class Batch:
    crops: int
    crop_blocks: int
    """The side of a crop. Clips differ widely, so many small crops teach more than a few large."""
    estimates: int
    rows_per_estimate: int


@dataclass(frozen=True)
class Recipe:
    attributes: Attributes
    width: int
    ends: tuple[int, int]
    blocks: Sequence[tuple[int, int, int]]
    estimator_widths: tuple[int, int, int]
    estimator_last_sizes: Sequence[int]
    batches: dict[str, Batch]
    """For each type of device."""
    minutes: dict[str, float]
    """The filter's training time on each type of device. The estimator's comes on top."""
    rate: float

    def build(self) -> Network:
        return networks.filter_network(self.attributes, self.width, self.ends, self.blocks)

    def build_estimator(self) -> Network:
        return networks.estimator_network(self.estimator_widths, self.estimator_last_sizes)


# The estimator takes some smooth, finely coded pictures for coarsely coded ones. So it may raise a
# stated QP only a little.
MAX_QP_RAISE = 2
FULL = {"previous_filtered": 1, "previous_decoded": 1, "later_frames": 2}
FULL |= {"overlap": 1, "refinements": 2, "max_qp_raise": MAX_QP_RAISE}
FAST = {"previous_filtered": 1, "previous_decoded": 0, "later_frames": 1}
FAST |= {"overlap": 0, "refinements": 1, "max_qp_raise": MAX_QP_RAISE}

RECIPES = {
    "video_filter": Recipe(
        FULL,
        width=32,
        ends=(3, 3),
        blocks=[(1, 64, 1), (1, 32, 3)] * 2,
        estimator_widths=(32, 48, 64),
        estimator_last_sizes=(3, 1),
        batches={"cpu": Batch(16, 4, 10, 3), "cuda": Batch(128, 6, 96, 6)},
        minutes={"cpu": 360, "cuda": 12},
        rate=1e-3,
    ),
    "video_filter_fast": Recipe(
        FAST,
        width=16,
        ends=(1, 3),
        blocks=[(3, 16, 1)],
        estimator_widths=(16, 32, 48),
        estimator_last_sizes=(1,),
        batches={"cpu": Batch(40, 2, 10, 3), "cuda": Batch(160, 5, 96, 6)},
        minutes={"cpu": 120, "cuda": 3.7},
        rate=1.25e-3,
    ),
}
ESTIMATOR_MINUTES = {"cpu": 60, "cuda": 2}
