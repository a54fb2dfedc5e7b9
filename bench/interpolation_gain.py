"""Measures frame interpolation."""

from launch import run

if __name__ == "__main__":
    run("gain.interpolate")
