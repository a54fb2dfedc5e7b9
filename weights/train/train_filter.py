"""A released path for the command: python weights/train loop_filter."""

from launch import run

if __name__ == "__main__":
    run("loop_filter.train")
