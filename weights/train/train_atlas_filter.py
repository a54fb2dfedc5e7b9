"""A released path for the command: python weights/train atlas_filter."""

from launch import run

if __name__ == "__main__":
    run("atlas_filter.train")
