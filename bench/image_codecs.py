"""Measures the image codecs."""

from launch import run

if __name__ == "__main__":
    run("gain.image_codecs")
