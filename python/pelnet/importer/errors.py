"""The importer's refusals."""


class Unsupported(Exception):
    """Why a file cannot be imported, in words for its owner."""


class NeedsFixedSize(Unsupported):
    """It may still import for inputs of one size."""
