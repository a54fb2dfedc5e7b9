"""Times each network by layer."""

from launch import run

if __name__ == "__main__":
    run("speed.layers")
