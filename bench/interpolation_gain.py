"""A released path for the command: python bench interpolate."""

from launch import run

if __name__ == "__main__":
    run("gain.interpolate")
