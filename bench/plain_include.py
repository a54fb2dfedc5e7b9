"""A released path for the command: python bench plain_include."""

from launch import run

if __name__ == "__main__":
    run("speed.plain_include")
