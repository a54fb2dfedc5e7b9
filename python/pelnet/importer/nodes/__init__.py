"""What each kind of ONNX node becomes. Importing a file here registers its kinds."""

from pelnet.importer.nodes import (  # noqa: F401
    arithmetic,
    layout,
    lines,
    matrices,
    resizing,
    windows,
)
