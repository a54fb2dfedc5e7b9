"""A released path for the command: python weights/train interpolate."""

from launch import run

if __name__ == "__main__":
    run("interpolate.train")
