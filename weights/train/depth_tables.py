"""Repeats the depth paper's tables."""

from launch import run

if __name__ == "__main__":
    run("depth_intra.tables")
