"""Reads ONNX models (docs/guides/importing.md)."""
