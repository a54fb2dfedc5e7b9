"""Writes the depth predictors' golden vectors."""

from launch import run

if __name__ == "__main__":
    run("depth_intra.golden")
