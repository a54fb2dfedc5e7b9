"""What happens to a photo that goes through an in-loop filter again and again.

A still area does that in a coding loop, since each frame copies it from a filtered reference.
"""

import argparse
import itertools

import numpy as np

import pelnet
from gain.loop_filter import sources
from shared import common

REPORTED_PASSES = (0, 1, 5, 50)
CTU_SIDE = 64


def with_best_strengths(original: np.ndarray, before: np.ndarray, after: np.ndarray) -> None:
    """Weakens each CTU of `after` as an encoder would, if signalling cost nothing."""
    for top, left in itertools.product(*(range(0, side, CTU_SIDE) for side in original.shape)):
        ctu = np.s_[top : top + CTU_SIDE, left : left + CTU_SIDE]
        strength = pelnet.choose_filter_strength(original[ctu], before[ctu], after[ctu])
        pelnet.apply_filter_strength(before[ctu], after[ctu], strength)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default=common.default_model("loop_filter"))
    parser.add_argument("--qp", type=int, default=37)
    parser.add_argument("--every", type=int, default=6, help="take only every Nth Kodak picture")
    arguments = parser.parse_args()
    tool = pelnet.LoopFilter(arguments.model)

    print(f"| Passes | {' | '.join(map(str, REPORTED_PASSES))} |")
    print("|---" * (1 + len(REPORTED_PASSES)) + "|")
    for title, chooses in (("at full strength", False), ("with a strength for each CTU", True)):
        curves = []
        for source in sources("Kodak", arguments.every):
            original = common.read_y4m(source).frames[0][0]
            frame = common.read_y4m(common.encode("x265", source, arguments.qp).decoded).frames[0]
            curve = [common.psnr(original, frame[0])]
            for _ in range(max(REPORTED_PASSES)):
                filtered = tool.apply(frame, qp=arguments.qp)
                if chooses:
                    with_best_strengths(original, frame[0], filtered[0])
                frame = list(filtered)
                curve.append(common.psnr(original, frame[0]))
            curves.append(curve)
        means = np.mean(curves, 0)[list(REPORTED_PASSES)]
        print(f"| {title} | {' | '.join(f'{mean:.2f}' for mean in means)} |")
