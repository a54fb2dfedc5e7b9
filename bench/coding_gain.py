"""A released path for the command: python bench example_codec."""

from launch import run

if __name__ == "__main__":
    run("gain.example_codec")
