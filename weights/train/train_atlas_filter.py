"""Trains the atlas filter."""

from launch import run

if __name__ == "__main__":
    run("atlas_filter.train")
