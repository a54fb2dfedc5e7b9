"""Measures the filters after real encoders."""

from launch import run

if __name__ == "__main__":
    run("gain.loop_filter")
