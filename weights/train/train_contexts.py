"""A released path for the command: python weights/train contexts."""

from launch import run

if __name__ == "__main__":
    run("contexts.train")
