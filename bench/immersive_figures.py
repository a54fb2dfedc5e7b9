"""Draws the immersive tools' pictures."""

from launch import run

if __name__ == "__main__":
    run("gain.immersive_figures")
