"""Turns an ONNX file into a pelnet model."""

from launch import run

if __name__ == "__main__":
    run("pelnet.importer.main")
