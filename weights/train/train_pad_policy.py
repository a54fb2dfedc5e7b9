"""A released path for the command: python weights/train padder."""

from launch import run

if __name__ == "__main__":
    run("padder.train")
