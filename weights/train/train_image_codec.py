"""A released path for the command: python weights/train image_codec."""

from launch import run

if __name__ == "__main__":
    run("image_codec.train")
