"""A released path for the command: python bench imported."""

from launch import run

if __name__ == "__main__":
    run("speed.imported")
