"""A released path for the command: python weights/train depth_intra.golden."""

from launch import run

if __name__ == "__main__":
    run("depth_intra.golden")
