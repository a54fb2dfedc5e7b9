"""The importer's refusals and warnings."""

import sys


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


class Unsupported(Exception):
    """The file cannot be imported. The message tells the user why."""


class NeedsFixedSize(Unsupported):
    """The file cannot be imported for inputs of every size, but perhaps for one size."""


class NotConstant(NeedsFixedSize):
    """A number was needed where there is a formula of the input's size.

    The arithmetic on sides raises this. It does not know which node it works for, so
    traversal.read_graph adds that.
    """
