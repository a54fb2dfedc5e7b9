"""A released path for the command: python bench loop_filter."""

from launch import run

if __name__ == "__main__":
    run("gain.loop_filter")
