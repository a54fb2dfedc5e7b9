"""Trains a padding policy."""

from padder import imitate, reinforce
from shared import common

MODELS = {"pad_policy": reinforce.train, "pad_policy_v2": imitate.train}


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("model", choices=MODELS, nargs="?", default="pad_policy")
    arguments = parser.parse_args()
    MODELS[arguments.model](arguments)
