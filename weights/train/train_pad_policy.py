"""Trains the padding policy."""

from launch import run

if __name__ == "__main__":
    run("padder.train")
