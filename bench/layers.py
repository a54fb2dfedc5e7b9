"""A released path for the command: python bench layers."""

from launch import run

if __name__ == "__main__":
    run("speed.layers")
