"""Turns an ONNX file into a pelnet model, as pelnet-import does.

The manual of 0.1.0 gave this path, so it stays.
"""

from launch import run

if __name__ == "__main__":
    run("pelnet.importer.main")
