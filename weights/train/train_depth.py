"""Trains a depth predictor."""

from launch import run

if __name__ == "__main__":
    run("depth_intra.train")
