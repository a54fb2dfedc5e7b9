"""A released path for the command: python bench stock_loop."""

from launch import run

if __name__ == "__main__":
    run("gain.stock_loop")
