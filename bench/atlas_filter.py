"""Measures the atlas filter."""

from launch import run

if __name__ == "__main__":
    run("gain.atlas_filter")
