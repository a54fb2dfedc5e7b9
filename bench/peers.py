"""Times pelnet beside the runtimes."""

from launch import run

if __name__ == "__main__":
    run("speed.peers")
