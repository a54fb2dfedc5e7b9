"""A released path for the command: python bench peers."""

from launch import run

if __name__ == "__main__":
    run("speed.peers")
