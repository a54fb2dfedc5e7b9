"""Measures the filter in stock VP9 and AV1."""

from launch import run

if __name__ == "__main__":
    run("gain.stock_loop")
