"""A released path for the command: python bench atlas_filter."""

from launch import run

if __name__ == "__main__":
    run("gain.atlas_filter")
