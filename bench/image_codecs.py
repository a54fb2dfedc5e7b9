"""A released path for the command: python bench image_codecs."""

from launch import run

if __name__ == "__main__":
    run("gain.image_codecs")
