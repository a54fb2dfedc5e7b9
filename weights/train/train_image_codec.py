"""Trains an image codec."""

from launch import run

if __name__ == "__main__":
    run("image_codec.train")
