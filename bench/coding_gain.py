"""Measures the tools in the example codec."""

from launch import run

if __name__ == "__main__":
    run("gain.example_codec")
