"""pelnet's weights files, their quantisation, and the ONNX importer. None of it needs PyTorch."""
