"""Times a plain include beside pelnet::dispatch, and weighs a small program."""

from launch import run

if __name__ == "__main__":
    run("speed.plain_include")
