"""Trains an in-loop filter."""

from launch import run

if __name__ == "__main__":
    run("loop_filter.train")
