"""The handlers that turn ONNX's nodes into layers.

Importing a file of this folder enters its handlers in reader.HANDLERS.
"""

from pelnet.importer.nodes import (  # noqa: F401
    arithmetic,
    layout,
    lines,
    matrices,
    quantisation,
    resizing,
    windows,
)
