"""Reads ONNX models (docs/importing.md)."""
