"""Times ONNX files in pelnet and in the float runtimes."""

from launch import run

if __name__ == "__main__":
    run("speed.imported")
