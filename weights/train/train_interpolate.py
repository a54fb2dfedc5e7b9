"""Trains the frame interpolator."""

from launch import run

if __name__ == "__main__":
    run("interpolate.train")
